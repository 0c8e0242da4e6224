"""Pages and plots to hand in. Each `*_page` module says what a page holds; `files.write` saves it."""
