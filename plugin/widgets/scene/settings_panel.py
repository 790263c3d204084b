"""The advanced settings: folded away, remembered, and named on the fold while they are set."""

from __future__ import annotations

import os
from typing import Any

from ....solver.errors import UnmixError
from ....solver.limits import MAX_ENDMEMBERS
from ....solver.options import ABUNDANCE_MODELS, Options
from ....solver.raster import SENSORS
from ....solver.results.model import RECORD
from ....solver.spectra import class_fields
from ...messages import MIXING_LABELS, MODEL_LABELS
from ...qt import QtCore, QtWidgets, Signal, tr
from ...worker import Runner
from ..host import Host
from ..parts import fill, fold_button, plain_label, row, shortened, small_font, tip, tool_button
from .fields import Choice, Field, Number, OpenChoice, PathField, Text
from .ticking import TickDialog, Ticks

_STORE = "BlindUnmixing/settings-v1/"
# These describe one scene, so they end with the project. So does the area, which is not stored at all.
_OF_THE_SCENE = (
    *("mask", "mask_values", "keep_clouds", "use_endmembers", "class_field", "ticked"),
    *("wavelengths", "bands", "exclude_nm", "mixing", "incidence", "emission"),
    *("find", "normalise_to"),
)
# Wavelengths would silently fit any scene with as many bands, so each scene keeps its own.
_WAVELENGTHS_OF = "wavelengths of "
_PAPER_ONLY = ("delta", "sparsity", "start")
# These are shown only once another setting is set.
_DEPENDENT = {"mask_values": "mask", "incidence": "mixing", "emission": "mixing"}
_LIBRARY_ONLY = ("class_field", "ticked")
LIBRARY_SETTINGS = ("use_endmembers", *_LIBRARY_ONLY)  # these have a dialog of their own
_NUMBERS = {
    **dict.fromkeys(("endmembers", "max_endmembers", "seed"), int),
    **dict.fromkeys(("delta", "sparsity", "incidence", "emission"), float),
}
LIBRARY_FILES = (
    "Spectral libraries (*.sli *.hdr *.csv *.tsv *.txt *.asc *.gpkg *.geojson *.tab *.sig *.sed run.json);;"
    "All files (*)"
)

_LABELS = {  # and hints
    "area": ("Area", "Find and map the materials in this area only."),
    "mask": ("Mask raster", "A product's cloud layer, or any raster that is not 0 at the pixels to use."),
    "mask_values": ("Mask values", "The values of the mask to keep, with commas between them."),
    "keep_clouds": ("Clouds", "Whether the pixels that a product flags as cloud or its shadow are left out."),
    "normalise_to": ("Normalise to", "Bring the values to the radiometry of another date's scene or result."),
    "find": ("Find", "Which of the two answers comes first."),
    "endmembers": ("Count", "The number of materials or cover types, if you know it."),
    "max_endmembers": ("At most", "The most materials to look for."),
    "use_endmembers": ("Library", "Map with a library's spectra, or an earlier result's run.json."),
    "class_field": ("Class field", "One map for each value of this field of the library."),
    "ticked": ("Spectra", "Tick the library's spectra to use."),
    "wavelengths": ("Wavelengths", "For this scene only: a sensor, a file, or a list with commas."),
    "bands": ("Bands", "The bands to use, counted from 1."),
    "exclude_nm": ("Exclude (nm)", "The wavelengths to leave out."),
    "mixing": ("Mixing", "Powders and regolith mix intimately. That needs reflectance from 0 to 1."),
    "incidence": ("Incidence (°)", "The angle of the light from the vertical."),
    "emission": ("Emission (°)", "The angle of the view from the vertical."),
    "abundances": ("Abundances", "How a pixel's fractions are constrained."),
    "method": ("Method", "The paper's factorisation alone needs its weights tuned."),
    "delta": ("Low rank δ", "Larger leaves fewer materials."),
    "sparsity": ("Sparsity λ", "Larger leaves fewer materials in each pixel."),
    "start": ("Start", "Where the factorisation starts."),
    "seed": ("Seed", "The same seed gives the same result."),
    "folder": ("Results folder", "Each result gets a new folder in here."),
}


class SettingsPanel(QtWidgets.QWidget):
    changed = Signal(str)  # the setting's name

    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._store = host, host.settings
        self._scene = host.scene_key()
        self._of_other_scenes: dict[str, str] = {}
        self.fields = _fields(host)
        self._labels: dict[str, QtWidgets.QLabel] = {}
        self._body, self.library_form = _form(), _form()
        for name, field in self.fields.items():
            label, hint = _LABELS[name]
            self._labels[name] = QtWidgets.QLabel(tr(label))
            field.setObjectName(f"setting_{name}")
            field.setToolTip(tip(tr(hint)))
            if _is_remembered(name):
                field.set(str(self._store.value(_STORE + name, "")))
            field.changed.connect(lambda name=name: self._on_change(name))
            form = self.library_form if name in LIBRARY_SETTINGS else self._body
            form.layout().addRow(self._labels[name], field)
        self.fold = fold_button("advancedButton", tr("Advanced"), tr("None of these is needed."))
        self.fold.toggled.connect(self._refresh)
        self.summary = plain_label()
        self._reset = tool_button("resetButton", tr("Reset"), tr("Go back to the defaults."), self.reset)
        self.summary.setFont(small_font(self))
        self.header = row(self.fold, self.summary, self._reset, grow=self.summary)
        fill(QtWidgets.QVBoxLayout(self), self.header, self._body)
        self._library_reader = Runner(self)
        self.fields["ticked"].clicked.connect(self._tick_spectra)
        host.source_changed.connect(self._follow_scene)
        host.cleared.connect(lambda: self.set_scene_settings({}))
        self._refresh()

    def scene_settings(self) -> dict[str, str]:
        """Those that a project stores, where they are set."""
        texts = {name: self.fields[name].get() for name in _OF_THE_SCENE} | self._of_other_scenes
        if self._scene:
            texts[_WAVELENGTHS_OF + self._scene] = texts.pop("wavelengths")
        return {name: text for name, text in texts.items() if text}

    def set_scene_settings(self, stored: dict[str, str]) -> None:
        for name in ("area", *_OF_THE_SCENE):
            self.fields[name].set(stored.get(name, ""))
        self._of_other_scenes = {key: text for key, text in stored.items() if key.startswith(_WAVELENGTHS_OF)}
        self._scene = ""
        self._follow_scene()

    def value(self, name: str) -> str:
        """Empty for the default, and for a setting that the others make meaningless."""
        return self.fields[name].get() if self._applies(name) else ""

    def options(self) -> Options:
        given: dict[str, Any] = {
            n: self.value(n) for n in self.fields if n not in ("area", "ticked", "folder")
        }
        for name, kind in _NUMBERS.items():
            try:
                given[name] = kind(given[name].replace(",", ".")) if given[name] else ""
            except ValueError:
                raise UnmixError(f"The {name} must be a number; correct it under Advanced.") from None
        return Options(**{name: value for name, value in given.items() if value != ""})

    def ticked(self) -> list[str]:
        """The names of the known endmembers to use; none for all."""
        return self.fields["ticked"].names if self._applies("ticked") else []

    def ask_for(self, name: str) -> None:
        self.fold.setChecked(True)
        self.fields[name].setFocus()
        if isinstance(field := self.fields[name], PathField):
            QtCore.QTimer.singleShot(0, field.offer)  # once the field has its place

    def reset(self) -> None:
        for name, field in self.fields.items():
            if name != "folder":
                field.set("")

    def _applies(self, name: str) -> bool:
        paper, known = self.fields["method"].get() == "paper", bool(self.fields["use_endmembers"].get())
        if name in _PAPER_ONLY:
            return paper and not known
        if name in _LIBRARY_ONLY:
            return known and not _is_result(self.fields["use_endmembers"].get())
        if name in _DEPENDENT:
            return bool(self.fields[_DEPENDENT[name]].get())
        if name == "endmembers":
            return not paper and not known
        return not known or name not in ("find", "method", "max_endmembers")

    def _follow_scene(self) -> None:
        """Wavelengths that were given while no scene was chosen go to the next, unless it has its own."""
        field, before, self._scene = self.fields["wavelengths"], self._scene, self._host.scene_key()
        if before:
            self._of_other_scenes[_WAVELENGTHS_OF + before] = field.get()
        own = self._of_other_scenes.pop(_WAVELENGTHS_OF + self._scene, "")
        if before != self._scene and (own or before):
            field.set(own)

    def _on_change(self, name: str) -> None:
        if _is_remembered(name):
            self._store.setValue(_STORE + name, self.fields[name].get())
        if name == "use_endmembers":
            self._on_library(self.value(name))
        self._refresh()
        self.changed.emit(name)

    def _on_library(self, path: str) -> None:
        """A library that cannot be read offers no fields. The run says why."""
        self.fields["class_field"].forget()
        self.fields["ticked"].set("")
        self._library_reader.abandon()
        # A folder may be only a part of a path that is being typed, and hold thousands of files.
        if os.path.isfile(path) and not _is_result(path):
            self._library_reader.start(lambda job: class_fields(path), self.fields["class_field"].offer)

    def _tick_spectra(self) -> None:
        TickDialog(self.value("use_endmembers"), self.value("class_field"), self.fields["ticked"]).open()

    def _refresh(self) -> None:
        self._body.setVisible(self.fold.isChecked())
        for name, field in self.fields.items():
            if name in (*_PAPER_ONLY, *_DEPENDENT):
                field.setVisible(self._applies(name))
                self._labels[name].setVisible(self._applies(name))
            else:
                field.setEnabled(self._applies(name))
        changed = [name for name in self.fields if name != "folder" and self.value(name)]
        briefs = {self._labels[name].text(): self.fields[name].brief() for name in changed}
        listed = "; ".join(
            f"{label}: {shortened(self.summary, brief, 22)}" for label, brief in briefs.items()
        )
        self.summary.setToolTip(tip(*(f"{label}: {brief}" for label, brief in briefs.items())))
        self.summary.setText(listed and tr("Next run – {}").format(listed))
        self._reset.setVisible(bool(changed))


def _form() -> QtWidgets.QWidget:
    holder = QtWidgets.QWidget()
    form = QtWidgets.QFormLayout(holder)
    form.setContentsMargins(8, 0, 0, 4)
    form.setVerticalSpacing(3)
    form.setFieldGrowthPolicy(form.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return holder


def _is_result(path: str) -> bool:
    return os.path.basename(path) == RECORD or os.path.isfile(os.path.join(path, RECORD))


def _is_remembered(name: str) -> bool:
    return name not in ("area", *_OF_THE_SCENE)


def _fields(host: Host) -> dict[str, Field]:
    default, sensors = Options().abundances, {key: sensor.title for key, sensor in SENSORS.items()}
    models = {"": MODEL_LABELS[default], **{m: MODEL_LABELS[m] for m in ABUNDANCE_MODELS if m != default}}
    return {
        "area": Choice({"": "Whole layer", **host.areas()}),
        "mask": PathField("None", "All files (*)", host.masks),
        "mask_values": Text("Not 0, or such as 4,5,6"),
        "keep_clouds": Choice({"": "Left out where flagged", "keep": "Kept"}),
        "normalise_to": PathField("None", "All files (*)", host.scenes),
        "find": Choice({"": "Materials", "cover": "Cover types"}),
        "endmembers": Number(MAX_ENDMEMBERS, "Automatic"),
        "max_endmembers": Number(MAX_ENDMEMBERS, "Automatic"),
        "use_endmembers": PathField("None", LIBRARY_FILES),
        "class_field": OpenChoice({"": "None: a map a spectrum"}),
        "ticked": Ticks(),
        "wavelengths": PathField("The scene's own", "All files (*)", lambda: sensors),
        "bands": Text("All, or such as 1-100,120-200"),
        "exclude_nm": Text("None, or such as 1340-1460"),
        "mixing": Choice({"": MIXING_LABELS["linear"], "intimate": MIXING_LABELS["intimate"]}),
        "incidence": Text(f"{Options.incidence:g}"),
        "emission": Text(f"{Options.emission:g}"),
        "abundances": Choice(models),
        "method": Choice({"": "Automatic", "paper": "The paper's, by hand"}),
        "delta": Text("Default"),
        "sparsity": Text("Default"),
        "start": Choice({"": "VCA", "random": "Random"}),
        "seed": Number(2**31 - 1),
        "folder": PathField("By the project, or in Documents"),
    }
