"""The front end that writes a page of results as HTML, PNG or SVG. It imports no other front end."""
