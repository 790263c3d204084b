"""The Processing algorithms as the toolbox lists them."""

from __future__ import annotations

from typing import ClassVar

from . import parameters
from .algorithm import RESULT_HELP, Algorithm
from .job import Call, Job

_FOLDER_HELP = (
    "The result folder gets abundances.tif (a band a material), dominant.tif, residual.tif, the spectra as "
    "CSV and as an ENVI library, and report.html."
)


class Unmix(Algorithm):
    NAME, TITLE = "unmix", "Blind unmixing"
    SIGNATURE = parameters.unmix
    HELP: ClassVar[tuple[str, ...]] = (
        "Finds how many materials a hyperspectral or multispectral raster holds, their spectra, and "
        "their fraction of each pixel. Only the scene is needed.",
        "Materials are what the ground is made of, such as vegetation, soil and water. Cover is the kinds of "
        "ground that form patches, such as forest, pasture and town.",
        _FOLDER_HELP,
    )

    def job(self, call: Call) -> Job:
        from .unmixing import UnmixJob

        return UnmixJob(call)


class MapKnown(Unmix):
    NAME, TITLE = "mapknown", "Map with known endmembers"
    SIGNATURE = parameters.map_known
    HELP = (
        "Maps the fractions of given spectra, from a spectral library or from an earlier result. They "
        "keep their order and names, so that the maps of two dates can be compared. With a class "
        "field, a library may hold many spectra a class, and each class gets one map.",
        _FOLDER_HELP,
    )


class MapTraining(Algorithm):
    NAME, TITLE = "maptraining", "Map from training areas"
    SIGNATURE = parameters.map_training
    HELP = (
        "Maps the fractions of the classes of a layer of points or polygons, in any CRS. Their pixels "
        'are saved as a library with the field "class", which can map other scenes too.',
        _FOLDER_HELP,
    )

    def job(self, call: Call) -> Job:
        from .unmixing import TrainingJob

        return TrainingJob(call)


class Zonal(Algorithm):
    NAME, TITLE, TAGS = "zonal", "Materials by zone", "zonal statistics polygon cover area"
    SIGNATURE = parameters.zonal
    HELP = (
        "Copies a polygon layer, and adds each material's mean fraction (_mean, from 0 to 1) and area "
        "(_m2, or _px where a pixel's size is unknown). A pixel that a polygon cuts counts by its part.",
        "Both are over the ground that has data, and data_part says how much of the polygon that is.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from ..tables.zonal import ZonalJob

        return ZonalJob(call)


class Assess(Algorithm):
    NAME, TITLE, TAGS = "assess", "Assess accuracy", "accuracy validation reference rmse error"
    SIGNATURE = parameters.assess
    HELP = (
        "Gives MAE, RMSE, bias and R² for each class of a reference, with scatter plots.",
        "The reference is a raster, with a band of fractions a class or with one band of classes, on any "
        "grid. Or it is points or polygons, with one field of classes or a field of fractions a class.",
        "Each row of the pairs joins a material to a class. Materials of one class are added up, as are "
        "classes of one material. With no rows, the pairs are suggested.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from ..tables.assess import AssessJob

        return AssessJob(call)


class Sample(Algorithm):
    NAME, TITLE, TAGS = "sample", "Draw a sample", "stratified random sample label validation area"
    SIGNATURE = parameters.sample
    HELP = (
        "Draws random pixels from under each material, as points with their strata and weights. Label them "
        "with Label a sample in the dock, or in the field label, and then run Estimate areas.",
        "Label them in the order of the field number. Then you can stop at any one.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from ..tables.areas.sample import SampleJob

        return SampleJob(call)


class Estimate(Algorithm):
    NAME, TITLE, TAGS = (
        "estimate",
        "Estimate areas",
        "area confidence interval error matrix accuracy olofsson",
    )
    SIGNATURE = parameters.estimate
    HELP = (
        "Corrects the map's areas by a labelled sample, and gives each class a 95% interval. For labels of "
        "one class a pixel it also gives the error matrix, with user's and producer's accuracy.",
        "The pairs say which materials are the map's own answer for each class. With no rows, they are "
        "suggested.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from ..tables.areas.estimate import EstimateJob

        return EstimateJob(call)
