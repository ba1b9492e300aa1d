"""Models in files. `files` has `load` and `save`, and picks the format.

To read, `text` decodes the bytes. `galileo` or `storm_json` then fills a `tree`, with `attributes` and `expressions`
for its events, and `dynamic/` translates that into a term. `open_psa/` goes from XML to a term by itself. Both ways
build their gates with `gate_terms`, and keep within `limits`.

To write, `export/` turns a term into gates and events, which `galileo`, `storm_json` or `open_psa/writer` spells out.
`python_source` writes the term itself.

`parts/` reads tables of parts.
"""
