"""The download button."""

import contextlib
import html
import io

import ipywidgets as widgets

from ecglib.datasets import DOWNLOAD_MB, fetch

# STAFF III takes hours, so a small part is offered too. These patients cover all three arteries,
# and the size is worked out as for `DOWNLOAD_MB`.
_FEW_PATIENTS, _FEW_PATIENTS_MB = range(7, 19), 210


class Download(io.TextIOBase):
    """Buttons that call `fetch`, and a place for what it prints."""

    encoding = "utf-8"  # lets tqdm draw a solid bar

    def __init__(self, name: str, first: bool) -> None:
        self._name, self._lines = name, [""]
        size = f"{'about' if first else 'up to'} {DOWNLOAD_MB[name]:,} MB"
        what = "all the lessons' recordings" if name == "lessons" else name
        self.buttons = [self._button(f"Download {'' if first else 'the rest of '}{what} ({size})")]
        if name == "staffiii" and first:
            label = f"Download {len(_FEW_PATIENTS)} patients (about {_FEW_PATIENTS_MB} MB)"
            self.buttons.insert(0, self._button(label, _FEW_PATIENTS))
        self.status = widgets.HTML()
        self.box = widgets.VBox([widgets.HBox(self.buttons), self.status])

    def _button(self, label: str, patients: range | None = None) -> widgets.Button:
        button = widgets.Button(description=label, icon="download", layout={"width": "auto"})
        button.button_style = "primary"
        button.on_click(lambda _: self._fetch(patients))
        return button

    def _fetch(self, patients: range | None) -> None:
        """It keeps the kernel busy, so a cell that is run meanwhile waits for the data."""
        self._lines = [""]
        for button in self.buttons:
            button.disabled = True
        try:
            self.write("Contacting the server. To stop, interrupt the kernel: no data is lost.\n")
            with contextlib.redirect_stdout(self):
                fetch(self._name, patients=patients)
            self.write("Now run the notebook again from the top (Run All).")
        except KeyboardInterrupt:
            self.write("\nStopped. Click again to continue.")
        except Exception as error:  # Jupyter would send it to a log that nobody reads
            self.write(f"\nThe download failed. Click to try again.\n{error}")
        finally:
            for button in self.buttons:
                button.disabled = False

    def write(self, text: str) -> int:
        """As a terminal does, restart the line at a carriage return."""
        lines = (self._lines.pop() + text).split("\n")
        self._lines += [line.rpartition("\r")[2] for line in lines]
        shown = html.escape("\n".join(filter(None, self._lines)))
        self.status.value = f"<pre style='white-space:pre-wrap; line-height:1.4'>{shown}</pre>"
        return len(text)
