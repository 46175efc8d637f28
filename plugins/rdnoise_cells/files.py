"""This module parses a file into Myokit's model. Nothing is fetched, and a file's script is never run."""

import re
import warnings
from pathlib import Path
from typing import Any

import myokit
from bs4 import UnicodeDammit
from lxml import etree
from myokit.formats import cellml
from myokit.formats.cellml import v1, v2

import rdnoise as rd

MAX_MEGABYTES = 10

_INCOMPLETE = re.compile(r"No value (set|is defined)|has no initial value|is not connected|unit conversion factor")
"""Myokit only warns of these gaps in a model, and goes on with the value 0 or the factor 1."""

_PARSERS = {
    cellml.NS_CELLML_1_0: v1.CellMLParser,
    cellml.NS_CELLML_1_1: v1.CellMLParser,
    cellml.NS_CELLML_2_0: v2.CellMLParser,
}


def parse(path: Path) -> Any:
    if path.stat().st_size > MAX_MEGABYTES * 10**6:
        raise rd.InputError(f"{path} is over {MAX_MEGABYTES} MB, the limit for a cell model. Check that it is one.")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = (_from_mmt if path.suffix.lower() == ".mmt" else _from_cellml)(path)
    except rd.InputError:
        raise
    except etree.XMLSyntaxError as error:
        raise rd.InputError(f"{path} is not well-formed XML: {error.msg}. Download or save it again.") from None
    except Exception as error:  # Myokit's parsers share no base class
        cause = " ".join(str(error).split())[:400].rstrip(".") or type(error).__name__
        raise rd.InputError(f"Myokit cannot read {path}: {cause}. Correct the file.") from None
    if gaps := list(dict.fromkeys(str(each.message) for each in caught if _INCOMPLETE.search(str(each.message)))):
        raise rd.InputError(f"{path} is incomplete. {' '.join(gaps[:3])} Correct that in the file.")
    return model


def _from_mmt(path: Path) -> Any:
    text = str(UnicodeDammit(path.read_bytes(), user_encodings=["utf-8"]).unicode_markup)
    model, _, _ = myokit.parse(text.splitlines())
    if model is None:
        raise rd.InputError(f"{path} has no [[model]] section. Name a file that has one.")
    return model


def _from_cellml(path: Path) -> Any:
    parser = etree.XMLParser(remove_comments=True, remove_pis=True, resolve_entities=False, no_network=True)
    root = etree.fromstring(path.read_bytes(), parser)
    namespace = etree.QName(root).namespace
    if namespace not in _PARSERS:
        raise rd.InputError(f"{path} is no CellML 1.0, 1.1 or 2.0. If it is a web page, download the raw file instead.")
    if (first := root.find(f"{{{namespace}}}import")) is not None:
        source = first.get("{http://www.w3.org/1999/xlink}href")
        raise rd.InputError(
            f"{path} imports {source}, and imports are not followed. Save the model as one file, for which OpenCOR "
            "can export CellML 1.0."
        )
    model = _PARSERS[namespace]().parse(root)
    model.validate()
    return model.myokit_model()
