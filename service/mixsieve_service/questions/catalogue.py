"""The seven tasks, in the words of those who bring them."""

from dataclasses import replace

from mixsieve_service.common.derived_columns import ONES
from mixsieve_service.questions.records import Request, Setting, Slot, Task, Variant


def _value(label: str, meaning: str, *, several: bool = False) -> Slot:
    return Slot("value", label, meaning, required=True, several=several)


def _model(family: str, **parameters: object) -> Request:
    return {"model": {"family": family, **parameters}}


_MEASUREMENTS = _value("Measurements", "The numbers in which rows may differ", several=True)
_ERRORS = Slot("se", "Standard error", "How uncertain each row's number is", per_value=True)
_ESTIMATE = _value("Estimate", "Each row's effect, such as a log fold change or a difference")
_OWN_ERROR = replace(_ERRORS, required=True)
_DF = Slot("df", "Degrees of freedom", "Of each standard error, if it rests on few replicates")
_COUNT = _value("Count", "How many events each row had")
_EXPOSURE = Slot(
    "exposure", "Exposure", "What the count grows with: population, time, or the expected count"
)
_SUCCESSES = _value("Successes", "How many of the row's trials had the outcome")
_TRIALS = Slot("trials", "Out of", "The number of trials, patients or attempts", required=True)
_UNIT = Slot("unit", "Subject", "Rows with the same label are one subject, centre or plate")
_PREDICTORS = Slot(
    "covariate", "Predictors", "Numbers or text whose effect is the same for all", several=True
)
_SLOPES = Slot(
    "slope", "Predictors that vary", "Those whose effect differs between subjects", several=True
)
_REGRESSION = (replace(_UNIT, required=True), _PREDICTORS, _SLOPES)
_EVENT = Slot("event", "Event seen", "1 if it happened at that time, 0 if follow-up ended first")
_BOUNDS = (
    Slot("lower", "From", "The value is at least this; empty for no limit", required=True),
    Slot("upper", "To", "The value is at most this; empty for no limit", required=True),
)
_WEIGHT = Slot("weight", "Frequency", "How many observations each row stands for")
_LABELS = (
    Slot("id", "Row names", "Copied to the results, so that you can tell which row is which"),
    Slot("group", "Separately for each", "Each label in this column gets an analysis of its own"),
)
_USUAL = (_WEIGHT, *_LABELS)
COMMON_SLOTS = {
    slot.role: slot
    for slot in (_ERRORS, _DF, _EXPOSURE, _TRIALS, _UNIT, _PREDICTORS, _SLOPES, _EVENT, *_USUAL)
}

_NUMBER = Setting("components", "Number of groups", "Leave it empty to let the data decide")
_SCALE = Setting("transform", "Scale", "Take logarithms of values that span orders of magnitude")
_RESAMPLING = Setting(
    "bootstrap.replicates", "Resamples", "99 or more give a test, but take longer. 0 for none."
)
_WORDS = Setting("censored", "Words for limits", 'What words mean, as in {"ND": "<0.5"}')
_SHAPE = Setting(
    "model.shape",
    "Weibull shape",
    "1 is a constant hazard. If empty it is estimated, and then predictors get "
    "intervals only with a subject.",
)

_CLUSTER = {"kind": "cluster"}
_GROUPS = Task(
    "groups",
    "Find groups",
    "How many kinds of row are there, and which row is of which kind?",
    "One or more columns of measurements, counts or categories",
    "Find groups",
    "penguins",
    (
        Variant(
            "measurements",
            "Measurements",
            "Lengths, intensities, scores",
            _CLUSTER,
            (_MEASUREMENTS, _ERRORS, *_USUAL),
            (_NUMBER, _SCALE, _RESAMPLING),
        ),
        Variant(
            "counts",
            "Counts",
            "One column of whole numbers",
            _CLUSTER | _model("poisson"),
            (_COUNT, _EXPOSURE, *_USUAL),
            (_NUMBER, _RESAMPLING),
        ),
        Variant(
            "categories",
            "Categories",
            "Answers, ratings, yes or no",
            _CLUSTER | _model("categorical"),
            (_value("Answers", "Columns of text or codes", several=True), *_USUAL),
            (_NUMBER, _RESAMPLING),
        ),
    ),
)

_EFFECTS = Task(
    "effects",
    "Find real effects",
    "Which of many noisy estimates are real, and how large are they?",
    "An estimate and its standard error in each row",
    "Find the effects",
    "genes",
    (
        Variant(
            "symmetric",
            "Many may be zero",
            "Genes, variants, A/B tests",
            _model("normal_scale"),
            (_ESTIMATE, _OWN_ERROR, _DF, *_LABELS),
        ),
        Variant(
            "lopsided",
            "Many zero, the rest lopsided",
            "More go one way than the other",
            _model("unimodal"),
            (_ESTIMATE, _OWN_ERROR, _DF, *_LABELS),
        ),
        Variant(
            "studies",
            "Zero is nothing special",
            "Studies, schools, players",
            _model("normal"),
            (_ESTIMATE, _OWN_ERROR, *_LABELS),
            (_RESAMPLING,),
        ),
        Variant(
            "z",
            "Only z-scores",
            "Each has a standard error of 1",
            _model("normal_scale") | {"columns": {"se": ONES}},
            (_value("z-score", "Each row's estimate, divided by its standard error"), *_LABELS),
        ),
    ),
)

# Whether rates differ by more than chance is for a bootstrap to say.
_TESTED = {"posterior": {"quantiles": [0.025, 0.975]}, "bootstrap": {"replicates": 99}}
_RATES = Task(
    "rates",
    "Compare rates or proportions",
    "Do the true rates differ by more than chance, and what is each row's?",
    "A count in each row, with its population or number of trials",
    "Compare",
    "clinics",
    (
        Variant(
            "counts",
            "Rates",
            "Events in a population or a time",
            _model("poisson") | _TESTED,
            (_COUNT, _EXPOSURE, *_USUAL),
            (_RESAMPLING,),
        ),
        Variant(
            "proportions",
            "Proportions",
            "Successes out of a number of trials",
            _model("binomial") | _TESTED,
            (_SUCCESSES, _TRIALS, *_USUAL),
            (_RESAMPLING,),
        ),
    ),
)

_REPEATED = Task(
    "regression",
    "Regression with repeated measures",
    "What does each predictor do, when subjects differ in ways unmeasured?",
    "An outcome, predictors, and the subject or centre of each row",
    "Fit the regression",
    "trial",
    (
        Variant(
            "measurements",
            "A measurement",
            "Effects are differences",
            _model("normal"),
            (_value("Outcome", "The number to be explained"), *_REGRESSION, *_LABELS),
            (_SCALE,),
        ),
        Variant(
            "counts",
            "A count",
            "Effects are rate ratios",
            _model("poisson"),
            (_COUNT, *_REGRESSION, _EXPOSURE, *_LABELS),
        ),
        Variant(
            "proportions",
            "Successes out of trials",
            "Effects are odds ratios",
            _model("binomial"),
            (_SUCCESSES, _TRIALS, *_REGRESSION, *_LABELS),
        ),
        Variant(
            "yes_no",
            "Yes or no",
            "Effects are odds ratios",
            _model("binomial") | {"columns": {"trials": ONES}},
            (_value("Outcome", "1 for yes and 0 for no"), *_REGRESSION, *_LABELS),
        ),
    ),
)

_TIME = _value("Time", "Until the event, or until follow-up ended")
_LEVEL = _value("Measurement", "Numbers, and cells such as <0.5, >100 or 6-8")
_TIMES = Task(
    "times",
    "Times and detection limits",
    "What is the distribution, when some values are known only as bounds?",
    "Times with an event column, or cells such as <0.5",
    "Fit the distribution",
    "relapses",
    (
        Variant(
            "survival",
            "Times until an event",
            "Some had none when follow-up ended",
            _model("weibull", shape="estimate"),
            (_TIME, _EVENT, _UNIT, _PREDICTORS, *_USUAL),
            (_SHAPE,),
        ),
        Variant(
            "limits",
            "Detection limits",
            "Some cells read like <0.5",
            _model("normal") | {"censored": True},
            (_LEVEL, _UNIT, _PREDICTORS, *_USUAL),
            (_SCALE, _WORDS),
        ),
        Variant(
            "ranges",
            "Ranges",
            "Two columns bound each value",
            _model("normal"),
            (*_BOUNDS, _UNIT, _PREDICTORS, *_USUAL),
            (_SCALE,),
        ),
    ),
)

_TREE = Task(
    "tree",
    "Explore the mixture tree",
    "How do the rows split into groups, from the coarsest view to the finest?",
    "One or a few columns of measurements",
    "Grow the tree",
    "galaxies",
    (
        Variant(
            "measurements",
            "Measurements",
            "Lengths, intensities, scores",
            {"kind": "path"},
            (_MEASUREMENTS, *_USUAL),
            (_SCALE,),
        ),
    ),
)

_SCORE = Task(
    "score",
    "Score new rows",
    "Where do new rows belong, under a fit that you made earlier?",
    "An earlier job, and a file with the same columns",
    "Score the rows",
    "new_penguins",
    # The earlier fit decides which columns are needed.
    (Variant("rows", "New rows", "As in the earlier fit", {"kind": "predict"}, _LABELS[:1]),),
    earlier_example="penguins",
)

TASKS: dict[str, Task] = {
    task.name: task for task in (_GROUPS, _EFFECTS, _RATES, _REPEATED, _TIMES, _TREE, _SCORE)
}
