"""Instances from street and building layers."""
