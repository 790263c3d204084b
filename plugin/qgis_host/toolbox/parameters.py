"""The Processing parameters and outputs. Their names are public: models and scripts hold them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ....solver.limits import MAX_ENDMEMBERS
from ....solver.options import ABUNDANCE_MODELS, MIXINGS, Options
from ...messages import MIXING_LABELS, MODEL_LABELS
from ...qt import tr
from .. import enums

Signature = tuple[list[Any], list[Any]]  # an algorithm's parameters, and those outputs that are none
SAMPLES, MOST_SAMPLES = 200, 100_000


def unmix() -> Signature:
    """Enums are in the order of the tuples in options.py."""
    return _unmixing(
        number("ENDMEMBERS", "Number of materials (found if not set)", enums.WHOLE, 1, MAX_ENDMEMBERS),
        QgsProcessingParameterFile("LIBRARY", tr("Spectral library to name them from"), optional=True),
        *advanced(
            number("MAX_ENDMEMBERS", "Most materials to look for", enums.WHOLE, 1, MAX_ENDMEMBERS),
            choice("METHOD", "Method", "Automatic", "The paper's, by hand"),
            number("DELTA", "Low rank δ (the paper's method)", enums.REAL, 0, 1e12),
            number("SPARSITY", "Sparsity λ (the paper's method)", enums.REAL, 0, 1e12),
            number("SEED", "Seed", enums.WHOLE, 0, 2**31 - 1),
        ),
        later=[find()],
    )


def map_known() -> Signature:
    label = tr("Endmembers (a spectral library, or an earlier result's run.json)")
    return _unmixing(
        QgsProcessingParameterFile("USE_ENDMEMBERS", label),
        text("CLASS_FIELD", "The library's field of classes"),
    )


def map_training() -> Signature:
    return _unmixing(
        QgsProcessingParameterFeatureSource("TRAINING", tr("Training areas"), [enums.POINTS, enums.POLYGONS]),
        QgsProcessingParameterField("FIELD", tr("Class field"), parentLayerParameterName="TRAINING"),
        QgsProcessingParameterFileDestination(
            "TRAINING_LIBRARY", tr("Library of the training pixels"), tr("ENVI spectral library (*.sli)")
        ),
    )


def zonal() -> Signature:
    return [
        QgsProcessingParameterRasterLayer("INPUT", tr("Result (any of its layers)")),
        QgsProcessingParameterFeatureSource("ZONES", tr("Zones"), [enums.POLYGONS]),
        QgsProcessingParameterFeatureSink("OUTPUT", tr("Materials by zone"), enums.POLYGONS),
    ], []


def assess() -> Signature:
    shapes = [enums.POINTS, enums.POLYGONS]
    return [
        QgsProcessingParameterRasterLayer("INPUT", tr("Result (any of its layers)")),
        QgsProcessingParameterRasterLayer("REFERENCE", tr("Reference raster"), optional=True),
        QgsProcessingParameterFeatureSource(
            "FEATURES", tr("Or reference points or polygons"), shapes, optional=True
        ),
        _label_fields("FEATURES", "Their field of classes, or fields of fractions"),
        _pairs(),
        QgsProcessingParameterFileDestination("OUTPUT", tr("Accuracy report"), tr("HTML files (*.html)")),
        QgsProcessingParameterFeatureSink("TABLE", tr("Accuracy by class"), enums.TABLES, None, True, False),
        flag("LEAVE_OUT_TRAINING", "Leave out what the map was trained on"),
    ], []


def sample() -> Signature:
    return [
        QgsProcessingParameterRasterLayer("INPUT", tr("Result (any of its layers)")),
        QgsProcessingParameterNumber(
            "SIZE", tr("Number of pixels"), enums.WHOLE, SAMPLES, False, 2, MOST_SAMPLES
        ),
        *advanced(
            QgsProcessingParameterNumber("SEED", tr("Seed"), enums.WHOLE, 0, False, 0, 2**31 - 1),
            QgsProcessingParameterFeatureSource(
                "EARLIER", tr("Smaller sample to enlarge, keeping its labels"), [enums.POINTS], optional=True
            ),
        ),
        QgsProcessingParameterFeatureSink("OUTPUT", tr("Sample"), enums.POINTS),
    ], []


def estimate() -> Signature:
    return [
        QgsProcessingParameterRasterLayer("INPUT", tr("Result (any of its layers)")),
        QgsProcessingParameterFeatureSource("SAMPLE", tr("Labelled sample"), [enums.POINTS, enums.TABLES]),
        _label_fields("SAMPLE", 'Fields of labels, if not "label"'),
        _pairs(),
        QgsProcessingParameterFileDestination("OUTPUT", tr("Report of areas"), tr("HTML files (*.html)")),
        QgsProcessingParameterFeatureSink("TABLE", tr("Areas by class"), enums.TABLES, None, True, True),
        QgsProcessingParameterFeatureSink("MATRIX", tr("Error matrix"), enums.TABLES, None, True, False),
    ], []


def _label_fields(layer: str, label: str) -> QgsProcessingParameterField:
    return QgsProcessingParameterField(
        "FIELD", tr(label), parentLayerParameterName=layer, allowMultiple=True, optional=True
    )


def _pairs() -> QgsProcessingParameterMatrix:
    headings = [tr("Material"), tr("Class")]
    return QgsProcessingParameterMatrix(
        "PAIRS", tr("Pairs (suggested if not set)"), 1, False, headings, None, True
    )


def find() -> QgsProcessingParameterEnum:
    return choice(
        "FIND", "Find", "Materials: what the ground is made of", "Cover: what kinds of ground there are"
    )


def _unmixing(*own: Any, later: Sequence[Any] = ()) -> Signature:
    """New parameters go at the end, so that the released ones keep their places."""
    models, default = [MODEL_LABELS[model] for model in ABUNDANCE_MODELS], Options().abundances
    return [
        QgsProcessingParameterRasterLayer("INPUT", tr("Scene")),
        *own,
        QgsProcessingParameterFeatureSource("AREA", tr("Area"), [enums.POLYGONS], optional=True),
        *advanced(
            QgsProcessingParameterRasterLayer("MASK", tr("Mask raster"), optional=True),
            text("MASK_VALUES", "Mask values to keep, as in 4,5,6"),
            flag("KEEP_CLOUDS", "Keep what the product flags as cloud"),
            QgsProcessingParameterMultipleLayers(
                "STACK", tr("Further bands of the scene, a layer each"), enums.RASTERS, optional=True
            ),
            text("VARIABLE", "Variable of a container"),
            text("WAVELENGTHS", "Wavelengths: a sensor, a file or a list"),
            text("BANDS", "Bands to use, as in 1-100,120-200"),
            text("EXCLUDE_NM", "Exclude (nm), as in 1340-1460"),
            number("NODATA", "Further nodata value", enums.REAL, -1e308, 1e308),
            choice("MODEL", "Abundances", *models, default=ABUNDANCE_MODELS.index(default)),
            choice("MIXING", "Mixing", *(MIXING_LABELS[mixing] for mixing in MIXINGS)),
            number("INCIDENCE", "Incidence in degrees (intimate mixing; 30 if not set)", enums.REAL, 0, 90),
            number("EMISSION", "Emission in degrees (intimate mixing; 0 if not set)", enums.REAL, 0, 90),
            flag("OVERWRITE", "Replace an earlier result in the folder"),
        ),
        flag("LOAD", "Add the maps to the project", True),
        QgsProcessingParameterFolderDestination("OUTPUT", tr("Result folder")),
        *later,
        *advanced(
            QgsProcessingParameterRasterLayer(
                "NORMALISE_TO", tr("Scene or result whose radiometry to match"), optional=True
            )
        ),
    ], [
        QgsProcessingOutputRasterLayer("ABUNDANCES", tr("Abundances")),
        QgsProcessingOutputRasterLayer("DOMINANT", tr("Dominant material")),
        QgsProcessingOutputRasterLayer("RESIDUAL", tr("Residual")),
        QgsProcessingOutputFile("SPECTRA", tr("Endmember spectra")),
        QgsProcessingOutputFile("REPORT", tr("Report")),
        QgsProcessingOutputNumber("COUNT", tr("Number of materials")),
    ]


def text(name: str, label: str) -> QgsProcessingParameterString:
    return QgsProcessingParameterString(name, tr(label), optional=True)


def flag(name: str, label: str, default: bool = False) -> QgsProcessingParameterBoolean:
    return QgsProcessingParameterBoolean(name, tr(label), default)


def number(name: str, label: str, kind: Any, least: float, most: float) -> QgsProcessingParameterNumber:
    return QgsProcessingParameterNumber(name, tr(label), kind, None, True, least, most)


def choice(name: str, label: str, *options: str, default: int = 0) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(
        name, tr(label), [tr(option) for option in options], defaultValue=default
    )


def advanced(*parameters: Any) -> tuple[Any, ...]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | enums.ADVANCED)
    return parameters
