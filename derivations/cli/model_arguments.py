"""MODEL and NAME=VALUE, as every command that takes a model reads them."""

import os
from typing import Any

from closedform.models.catalogue import MODELS
from closedform.models.files import build, by_key, model_name, read_file
from closedform.models.model import Model
from derivations.cli.typed_text import read_settings


def read_model(name_or_file: str, settings: list[str]) -> Model:
    pairs = by_key(read_settings(settings))
    values = {name: None if value.strip().lower() == "none" else value for name, value in pairs.items()}
    return build(*read_values(name_or_file, values))


def read_values(name_or_file: str, overrides: dict[str, Any] | None = None) -> tuple[str, dict[str, Any]]:
    looks_like_file = os.path.exists(name_or_file) or any(mark in name_or_file for mark in "./\\")
    if name_or_file.lower() not in MODELS and looks_like_file:
        return read_file(name_or_file, overrides or {})
    return model_name(name_or_file), overrides or {}
