"""From a user's options to equations and plugins that have been checked."""
