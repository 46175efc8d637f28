"""The plugins here that name no features stand for those written for 0.1.0."""

import math

import pytest

import rdnoise as rd
from rdnoise import testing
from rdnoise_backends import Numba, NumPy
from rdnoise_estimators import SecondHalf
from rdnoise_models import Barkley
from workbench import document, refusal, small_study

DELAY = rd.Feature("delay", "kinetics with a delay")
LACK = "does not support delay (kinetics with a delay)"


class Delayed(Barkley):
    name = "delayed"

    def required_features(self):
        return [DELAY]


class OldBackend(rd.Backend):
    name, priority = "old-backend", 99

    def stepper(self, system, draws, dtype):
        return Numba().stepper(system, draws, dtype)


class OldEstimator(rd.Estimator):
    name = "old-estimator"

    def estimate(self, tracks):
        return SecondHalf().estimate(tracks)


class OldPredictor(rd.Predictor):
    name, priority, cheap = "old-predictor", 99, True

    def predict(self, system, spiral, backend):
        return rd.Prediction({"omega0": rd.Estimate(spiral.omega), "slope": rd.Estimate(-1.0)}, stable=True)


class OldRecipe(rd.Recipe):
    name, source, model = "old-recipe", "a test", "barkley"

    def studies(self):
        return [rd.RecipeStudy(small_study("temporal:v=1", model=self.model), {"slope": -2.0}, {"slope": -3.0})]


def with_delay(plugin, **attributes):
    """A subclass that also supports the feature, and comes second."""
    features = plugin.supported_features() | {"delay"}
    own = {"name": plugin.name.replace("old", "new"), "priority": -1, "supported_features": lambda: features}
    return type("New", (plugin,), own | attributes)


OLD = (Delayed, OldBackend, OldEstimator, OldPredictor, OldRecipe)
ABLE_TO_RUN = (*OLD, with_delay(OldBackend), with_delay(OldEstimator))
DELAYED = ["delayed", "--noise", "temporal:v=1", "--size", 64]


def test_old_plugins_serve_a_problem_that_requires_nothing_new(install):
    install(*OLD)
    result = small_study("temporal:v=1").run()
    assert (result.backend, result.prediction["predictor"]) == ("old-backend", "old-predictor")
    assert result.published["slope"] == -2
    assert not [note for note in result.notes if "passed over" in note]


def test_old_plugins_are_passed_over_with_the_reason_which_the_store_keeps(install):
    install(*ABLE_TO_RUN)
    result = small_study("temporal:v=1", model="delayed").run()
    assert (result.backend, result.estimator) == ("new-backend", "new-estimator")
    assert (result.prediction, result.published) == (None, None)
    for kind in ("backend", "estimator", "predictor", "recipe"):
        assert f"The {kind} old-{kind} was passed over, because it {LACK}." in result.notes
    assert rd.load(result.store).notes == result.notes
    assert any("old-recipe was passed over" in note for note in document("study", *DELAYED, "--dry-run")["notes"])


def test_plugins_that_support_a_feature_are_used_for_it(install):
    install(*ABLE_TO_RUN, with_delay(OldPredictor), with_delay(OldRecipe, model="delayed"))
    result = small_study("temporal:v=1", model="delayed").run()
    assert (result.prediction["predictor"], result.published["slope"]) == ("new-predictor", -2)
    theory = document("theory", *DELAYED)
    assert (theory["predictor"], theory["published"]["slope"]) == ("new-predictor", -3)
    assert any("old-predictor was passed over" in note for note in theory["notes"])


def test_a_recipes_values_for_other_features_are_not_shown(install):
    install(*ABLE_TO_RUN, with_delay(OldRecipe))
    assert small_study("temporal:v=1", model="delayed").run().published is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["study", *DELAYED, "--backend", "old-backend"], f"the backend old-backend {LACK}. Use new-backend."),
        (
            ["study", *DELAYED, "--estimator", "old-estimator"],
            f"the estimator old-estimator {LACK}. Use new-estimator.",
        ),
        (["theory", *DELAYED, "--predictor", "old-predictor"], f"the predictor old-predictor {LACK}"),
        (["theory", *DELAYED], f"the predictor adjoint {LACK}"),
    ],
)
def test_an_old_plugin_that_is_named_is_refused_with_the_reason(install, arguments, words, tmp_path):
    install(*ABLE_TO_RUN)
    assert words in refusal(*arguments)
    assert not list(tmp_path.iterdir())


def test_an_old_recipe_is_refused_if_its_own_model_comes_to_require_more(install, monkeypatch):
    install(*ABLE_TO_RUN)
    monkeypatch.setattr(OldRecipe, "model", "delayed")
    assert f"the recipe old-recipe {LACK}" in refusal("reproduce", "old-recipe")
    with pytest.raises(AssertionError, match="which its own study requires"):
        testing.assert_conforms(OldRecipe)


def test_a_problem_that_no_backend_supports_is_refused(install):
    install(*OLD)
    assert f"no backend here can do this: old-backend {LACK}; numba {LACK}" in refusal("simulate", "delayed")


def test_a_store_is_not_estimated_again_by_an_estimator_that_lacks_its_features(install):
    install(*ABLE_TO_RUN)
    small_study("temporal:v=1", model="delayed").run("s.zarr")
    assert f"the estimator second-half {LACK}" in refusal("report", "s.zarr", "--estimator", "second-half")


def test_a_models_features_are_part_of_the_identity(install):
    install(*ABLE_TO_RUN)
    assert small_study(model="delayed").plan().store[-13:] != small_study().plan().store[-13:]


@pytest.mark.parametrize("kind", ["tracker", "noise"])
def test_a_feature_may_concern_any_kind_of_plugin(kind):
    class Demanding(Barkley):
        def required_features(self):
            return [rd.Feature("delay", "kinetics with a delay", concerns=[kind])]

    with pytest.raises(rd.InputError, match=rf"{kind} .*does not support delay"):
        small_study(model=Demanding).run()


@pytest.mark.parametrize(
    ("features", "words"),
    [(["delay"], "must return a list"), ([rd.Feature("a", "b", "backends")], "Did you mean 'backend'")],
)
def test_a_mistake_in_a_models_features_is_named(features, words):
    class Mistaken(Barkley):
        def required_features(self):
            return features

    with pytest.raises(rd.InputError, match=words):
        small_study(model=Mistaken).run()


class UniformOnly(NumPy):
    """It draws the wrong noise for each cell, which does no harm as long as it does not claim that feature."""

    name, priority = "uniform-only", 99

    @classmethod
    def supported_features(cls):
        return {"uniform-noise", "decaying-noise"}

    def stepper(self, system, draws, dtype):
        if system.sources and not system.sources[0].process.uniform:
            draws = [rd.Draw(draw.sigma) for draw in draws]
        return super().stepper(system, draws, dtype)


@pytest.mark.slow
def test_a_backend_that_supports_less_gets_only_that_work_and_only_those_checks(install, monkeypatch):
    install(UniformOnly)
    assert small_study().run().backend == "numba"
    assert "uniform-only does not support follow" in refusal(
        "simulate", "barkley", "--follow", "--backend", "uniform-only"
    )
    testing.assert_conforms(UniformOnly)
    monkeypatch.setattr(UniformOnly, "supported_features", lambda: {"cell-noise"})
    with pytest.raises(AssertionError, match="its own noise"):
        testing.assert_conforms(UniformOnly)


@pytest.mark.parametrize(("plugin", "method"), [(OldPredictor, "predict"), (OldRecipe, "studies")])
def test_a_predictor_or_recipe_that_fails_is_reported_and_stops_no_study(install, plugin, method, monkeypatch):
    install(plugin)
    monkeypatch.setattr(plugin, method, lambda *arguments: 1 / 0)
    result = small_study("spatial:v=u").run()
    assert math.isfinite(result.slope.value)
    assert any(f"{plugin.name} was passed over" in note and "ZeroDivisionError" in note for note in result.notes)
