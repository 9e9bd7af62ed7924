"""MODEL and NAME=VALUE, as every command that takes a model reads them."""

import os
from typing import Any

from closedform.models.catalogue import MODELS
from closedform.models.files import build, by_field, model_name, read_file
from closedform.models.model import Model
from derivations.cli.typed_text import read_settings


def read_model(name_or_file: str, settings: list[str]) -> Model:
    name, values = read_values(name_or_file)
    pairs = by_field(name, read_settings(settings))
    if "model" in pairs:
        name = model_name(pairs.pop("model"))
    return build(
        name, values | {key: None if value.strip().lower() == "none" else value for key, value in pairs.items()}
    )


def read_values(name_or_file: str) -> tuple[str, dict[str, Any]]:
    looks_like_file = os.path.exists(name_or_file) or any(mark in name_or_file for mark in "./\\")
    if name_or_file.lower() not in MODELS and looks_like_file:
        return read_file(name_or_file, {})
    return model_name(name_or_file), {}


def settings_and_measures(words: list[str] | None, measures: list[str] | None) -> tuple[list[str], list[str] | None]:
    """After one -m, further measures need none."""
    settings = [word for word in words or [] if "=" in word or not measures]
    return settings, [*measures, *(word for word in words or [] if "=" not in word)] if measures else None
