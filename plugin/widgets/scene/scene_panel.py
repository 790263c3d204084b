"""The first view: a scene, what was understood of it, and the button."""

from __future__ import annotations

from dataclasses import replace
from os.path import commonprefix
from pathlib import Path
from typing import Callable

from ....solver.demo import write_demo_scene
from ....solver.errors import UnmixError
from ....solver.pipeline import Description, describe
from ....solver.pipeline.given.training import TrainingAreas
from ....solver.raster import PRODUCT_PATTERNS, SeveralVariables
from ....solver.raster.output.rename import rename
from ...messages import sentence, without_flags
from ...qt import TITLE, QtCore, QtGui, QtWidgets, tr
from ...worker import Runner, Worker
from ..host import Source
from ..parts import fill, link_label, menu_button, narrow, paper_and_ink, plain_label, row, tip, tool_button
from ..results import folders
from ..session import Session
from .settings_panel import SettingsPanel

_LAST_SCENE = "BlindUnmixing/last-scene-v1"
_SCENE_FILES = (
    f"All files (*);;Products ({' '.join(PRODUCT_PATTERNS)});;"
    "Rasters (*.tif *.tiff *.vrt *.jp2 *.hdr *.img *.bsq *.bil *.bip *.dat *.cub *.lbl)"
)


class ScenePanel(QtWidgets.QWidget):
    def __init__(self, session: Session, settings: SettingsPanel) -> None:
        super().__init__()
        self._session, self._host, self._settings = session, session.host, settings
        self._described: Source | None = None
        self._description: Description | None = None
        self._under_result = False
        commands = {
            tr("Open product…"): self._choose_product,
            tr("Open product folder…"): self._choose_product_folder,
            **self._host.commands(),
            tr("Open result…"): self._choose_result,
            tr("Open the demo scene"): self.open_demo,
        }
        self._open = menu_button(
            "openButton", tr("Open"), tr("Open a product, a result or the demo."), commands
        )
        self.button = QtWidgets.QPushButton(tr("Unmix"))
        self.button.setObjectName("unmixButton")
        self.button.setToolTip(tip(tr("Find the scene's materials and map them.")))
        self.button.setStyleSheet("QPushButton { font-weight: bold; min-width: 5em }")
        self.understood = plain_label()
        self.understood.setObjectName("understoodLabel")
        offer = tr('Add a raster with many bands, or <a href="demo">try the demo scene</a>.')
        self.offer = link_label(offer, lambda _: self.open_demo())
        self.variable = narrow(QtWidgets.QComboBox())
        self.variable.setObjectName("variableCombo")
        self._variable_row = row(QtWidgets.QLabel(tr("Variable")), self.variable, grow=self.variable)
        self._variable_row.hide()
        self.progress = QtWidgets.QProgressBar()
        self.cancel = tool_button(
            "cancelButton", tr("Cancel"), tr("Stop, and write nothing."), session.cancel
        )
        self.running = row(self.progress, self.cancel, grow=self.progress)  # the dock places it
        self.running.hide()
        self._idle = row(self._host.picker, self._open, self.button, grow=self._host.picker)
        fill(
            QtWidgets.QVBoxLayout(self),
            self._idle,
            self._variable_row,
            self.offer,
            self.understood,
        )

        self._describer = Runner(self)
        self._describer.failed.connect(self._on_not_understood)
        self._soon = QtCore.QTimer(self)  # waits for the typing or the loading of layers to pause
        self._soon.setSingleShot(True)
        self._soon.setInterval(120)
        self._soon.timeout.connect(self._describe)
        for changed in (self._host.source_changed, settings.changed, self.variable.activated):
            changed.connect(self._describe_soon)
        settings.fold.toggled.connect(self._say_again)
        self.button.clicked.connect(lambda: self.unmix())
        self._host.areas_to_map.connect(self.unmix)
        session.busy_changed.connect(self._on_busy)
        session.progressed.connect(self._on_progress)
        for changed in (self._host.source_changed, session.displayed):
            changed.connect(self._follow_result)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        super().showEvent(event)
        self._describe()

    def make_room(self, for_result: bool) -> None:
        """While a result is shown, the line that describes the scene is the picker's tooltip."""
        self._under_result = for_result
        self._say_again()

    def unmix(self, areas: TrainingAreas | None = None) -> None:
        try:
            source = self._source(self._settings.value("area"))
            if source is None:
                raise UnmixError("There is no scene to unmix; add a raster, or open the demo scene.")
            if areas:  # these are not used, so they must not stand over the result
                self._settings.fields["use_endmembers"].set("")
                self._settings.fields["find"].set("")
            self._session.unmix(source, self._settings.options(), self._settings.ticked(), areas)
        except UnmixError as error:
            self._session.report(error)

    def open_product(self, paths: list[str], variable: str | None = None) -> None:
        name = commonprefix([Path(path).stem for path in paths]).rstrip("_-. ") or Path(paths[0]).parent.name
        source = Source(name, tuple(paths), variable)
        folder = folders.new_folder(self._session.root() / "Scenes", source.name)

        def prepare(job: Worker) -> Callable[[], None]:
            try:
                return self._host.scene_adder(source, folder, job.cancelled)
            except SeveralVariables as error:
                variables = list(error.variables)
                return lambda: self._ask_variable(paths, variables)

        self._session.start(tr("Opening the product"), prepare, lambda add: add())

    def open_demo(self) -> None:
        # Old projects point at demo.tif, which is another scene.
        path = self._session.root() / "Scenes" / "demo-2.tif"

        def prepare(job: Worker) -> Callable[[], None]:
            if not path.exists():
                _write_demo(path)
            return self._host.scene_adder(Source(tr("Demo scene"), (str(path),)), None, job.cancelled)

        if not self._session.busy:
            self._session.start(tr("Making the demo scene"), prepare, lambda add: add())

    def _ask_variable(self, paths: list[str], variables: list[str]) -> None:
        question = tr("This holds several scenes or variables. Which is the one to open?")
        variable, chosen = QtWidgets.QInputDialog.getItem(self, TITLE, question, variables, 0, False)
        if chosen:
            self.open_product(paths, variable)

    def _choose_product(self) -> None:
        start = str(self._host.settings.value(_LAST_SCENE, ""))
        title = tr("Open a product: its archive, its metadata file, or its band files")
        paths = QtWidgets.QFileDialog.getOpenFileNames(self, title, start, _SCENE_FILES)[0]
        if paths:
            self._host.settings.setValue(_LAST_SCENE, str(Path(paths[0]).parent))
            self.open_product(paths)

    def _choose_product_folder(self) -> None:
        start = str(self._host.settings.value(_LAST_SCENE, ""))
        if folder := QtWidgets.QFileDialog.getExistingDirectory(self, tr("Open a product's folder"), start):
            self._host.settings.setValue(_LAST_SCENE, str(Path(folder).parent))
            self.open_product([folder])

    def _choose_result(self) -> None:
        folder = QtWidgets.QFileDialog.getExistingDirectory(
            self, tr("Open a result"), str(self._session.root())
        )
        if folder and not self._session.busy:
            self._session.open_result(folder)

    def _source(self, area: str = "") -> Source | None:
        source = self._host.source(area)
        if (
            source
            and self._described
            and source.paths == self._described.paths
            and self.variable.currentText()
        ):
            return replace(source, variable=self.variable.currentText())
        return source

    def _describe_soon(self) -> None:
        if self.isVisible():
            self._soon.start()

    def _describe(self) -> None:
        self._describer.abandon()
        try:
            source, options = self._source(), self._settings.options()
        except UnmixError as error:
            self._forget_variables()
            self._on_not_understood(error)
            return
        if not (source and self._described and source.paths == self._described.paths):
            self._forget_variables()
            self._say(tr("Reading…") if source else "")
        self._described = source
        if source:
            self._describer.start(
                lambda job: describe(source.paths, source.applied_to(options), job.cancelled),
                self._on_understood,
            )

    def _forget_variables(self) -> None:
        self._described = self._description = None
        self.variable.clear()
        self._variable_row.hide()

    def _on_understood(self, description: Description) -> None:
        self._description = description
        self._follow_result()

    def _follow_result(self) -> None:
        """Its panel has its own warnings, and is hidden while another scene is chosen."""
        result, description = self._session.result, self._description
        shown = result is not None and self._host.is_chosen(result)
        if description:
            warnings = [w for w in description.warnings if not (result and shown and w in result.warnings)]
            lines = description.line.replace(" x ", " × "), *(f"⚠ {text}" for text in warnings)
            self._say(without_flags("\n".join(lines)), tip(*map(without_flags, description.details)))

    def _on_not_understood(self, error: Exception) -> None:
        self._description = None
        if isinstance(error, SeveralVariables) and not self.variable.count():
            self.variable.addItems(error.variables)
            self.variable.setCurrentIndex(-1)
            self._variable_row.show()
        self._say("⚠ " + sentence(error))

    def _say(self, text: str, details: str = "") -> None:
        self.understood.setText(text)
        self.understood.setToolTip(details)
        is_needed = "⚠" in text or self._settings.fold.isChecked() or not self._under_result
        self.understood.setVisible(bool(text) and is_needed)
        self._host.picker.setToolTip(tip(text) if text else "")
        self.offer.setVisible(not text and not self._session.busy and not self._session.result)

    def _say_again(self) -> None:
        self._say(self.understood.text(), self.understood.toolTip())

    def _on_busy(self, busy: bool) -> None:
        self._open.setEnabled(not busy)
        self.button.setEnabled(not busy)
        self.running.setVisible(busy)
        if paper_and_ink(self)[0].lightness() < 128:  # QGIS's night theme writes the stage in black
            self.progress.setStyleSheet("QProgressBar { color: white }")
        self._say_again()

    def _on_progress(self, stage: str, fraction: float) -> None:
        self.progress.setFormat(f"{stage}… %p%")
        self.progress.setValue(round(100 * fraction))


def _write_demo(path: Path) -> None:
    unfinished = path.with_suffix(".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_demo_scene(unfinished)
        rename(unfinished, path)
    except OSError as error:
        raise UnmixError(
            f"The demo scene cannot be written to {path.parent} ({error.strerror or error}); "
            "choose another results folder under Advanced."
        ) from error
