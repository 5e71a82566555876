"""Turns a manual's Markdown, which GRASS 8.5 reads, into the HTML that earlier versions read."""

from __future__ import annotations

import re

from markdown_it import MarkdownIt

# Without the index line, the page builder of GRASS 8.2 asks GitHub for a commit.
_HEAD = """<!-- Written by tools/scripts.py from {name}.md. -->
<!-- meta page index: -->
"""
_IMAGE_WIDTH = 600  # pixels, as the GRASS style guide asks


def html(name: str, markdown: str, description: str = "") -> str:
    """`description` is for a page that has no module to give it one."""
    body = MarkdownIt("commonmark", {"xhtmlOut": False}).enable("table").render(markdown)
    for pattern, replacement in (
        (r'href="([\w.]+)\.md"', r'href="\1.html"'),
        (r"<pre><code[^>]*>", '<div class="code"><pre>\n'),
        (r"</code></pre>", "</pre></div>"),
        (r"<img ", f'<img width="{_IMAGE_WIDTH}" '),
        (r"<table>", '<table border="1" cellpadding="4">'),
        # The converter to man pages knows neither of these.
        (r"</?t(head|body)>\n", ""),
        (r"<(/?)strong>", r"<\1b>"),
    ):
        body = re.sub(pattern, replacement, body)
    described = f"<!-- meta page description: {description} -->\n" if description else ""
    return _HEAD.format(name=name) + described + body
