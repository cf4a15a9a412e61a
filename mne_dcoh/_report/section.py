"""A section of MNE's report, in which every text stays text."""

import html
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Section:
    page: Any
    name: str

    def add(self, title: str, content: Any) -> None:
        """Add HTML, or a figure, which is then closed."""
        import matplotlib.pyplot as plt

        if isinstance(content, str):
            self.page.add_html(content, title, section=self.name, tags="connectivity")
        else:
            self.page.add_figure(content, title, section=self.name, tags="connectivity")
            plt.close(content)


def as_paragraphs(text: str) -> str:
    return "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())


def as_table(frame: Any) -> str:
    options = {"classes": "table table-sm table-hover", "border": 0, "justify": "left"}
    options["index"] = False
    return (
        '<div style="max-height: 28em; overflow: '
        f'auto">{frame.to_html(float_format="{:.3g}".format, na_rep="–", **options)}</div>'
    )
