"""Checks, cleans and measures the survey."""
