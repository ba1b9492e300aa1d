"""Numerical integration, with one file for each rule."""
