"""This package measures waves in one row of cells: single, paced and under noise."""
