"""MODEL and NAME=VALUE, as every command that takes a model reads them."""

import os

from closedform.models.catalogue import MODELS
from closedform.models.files import build, by_key, load
from closedform.models.model import Model
from derivations.cli.typed_text import read_settings


def read_model(name_or_file: str, settings: list[str]) -> Model:
    pairs = by_key(read_settings(settings))
    values = {name: None if value.strip().lower() == "none" else value for name, value in pairs.items()}
    looks_like_file = os.path.exists(name_or_file) or any(mark in name_or_file for mark in "./\\")
    if name_or_file.lower() not in MODELS and looks_like_file:
        return load(name_or_file, **values)
    return build(name_or_file, values)
