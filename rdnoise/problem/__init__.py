"""This package turns a user's options into equations and plugins that have been checked."""
