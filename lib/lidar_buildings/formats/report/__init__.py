"""The report: one HTML page that works offline.

`page.py` fills the template `page.html`, and puts `page.css` and `page.js` into it.
"""
