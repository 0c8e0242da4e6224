"""A written page, as a browser would take it apart."""

from html.parser import HTMLParser
from pathlib import Path


class Written(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text(encoding="utf-8")
        self.tags, self.attributes, self.rows, self.headings, self.plots = [], [], [], [], []
        self.text, self._inside = "", set()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._inside.add(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        elif tag == "svg":
            self.plots.append([])

    def handle_endtag(self, tag):
        self._inside.discard(tag)

    def handle_data(self, data):
        if "style" in self._inside:
            return
        self.text += data
        if self._inside & {"td", "th"}:
            self.rows[-1][-1] += data
        elif self._inside & {"h1", "h2", "h3"}:
            self.headings.append(data)
        elif "text" in self._inside:
            self.plots[-1].append(data)

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)

    def plot(self, word):
        """The words and numbers in the first plot that has `word` among them."""
        return next(texts for texts in self.plots if word in texts)
