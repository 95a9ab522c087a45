"""What people and programs call their columns."""

import re
import unicodedata

_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W\dA-Z_]+\d*|\d+")
_UNITS = re.compile(r"\s*[(\[].*[)\]]\s*$")


def words_of(name: str) -> tuple[str, ...]:
    """`lfcSE` as ("lfc", "se"). Units in brackets at the end are no part of a name."""
    bare = _UNITS.sub("", unicodedata.normalize("NFKC", name)) or name
    return tuple(word.casefold() for word in _WORD.findall(bare))


def _anywhere(terms: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|_)(?:{terms})(?:_|$)")


def _at_end(terms: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|_)(?:{terms})$")


def _whole(terms: str) -> re.Pattern[str]:
    return re.compile(rf"^(?:{terms})$")


# Each is searched for in a name's words, joined by underscores.
ERROR = re.compile(
    _anywhere(r"(?:std|standard|st)_?err(?:or)?|se[im]?\d?|s_e|err(?:or)?|unc(?:ertainty)?").pattern
    + "|^e_|^se(?=beta$)"
)
SPREAD = _anywhere(r"sd|std|st_?dev|std_?dev|standard_deviation|sigma|variance|vi")
P_VALUE = re.compile(
    _anywhere(r"[pq]_?val(?:ue)?s?|p_?adj|adj_p|fdr|lfdr|lfsr").pattern + "|^(?:p|q|pr)$"
)
STATISTIC = _whole(r"t|z|stat|statistic|[tz]_?(?:score|stat|value)s?|wald|chi_?sq")
Z_SCORE = _whole(r"z|z_?(?:score|stat|value)s?")
ABUNDANCE = _whole(r"base_?mean|ave_?expr|log_?cpm")
CORRELATION = _anywhere(r"rho|corr|correlation")
DEGREES = _anywhere(r"df|dof|degrees_of_freedom")
LOWER = _anywhere(r"lower|lo|low|left|from|lcl|lb|ci_l")
UPPER = _anywhere(r"upper|hi|high|right|to|ucl|ub|ci_[ru]")
EXPOSURE = _anywhere(
    r"exposures?|expected|exp|population|pop|(?:person|patient)_?(?:years|days|time)|pyears|pyrs"
    r"|at_risk|offset|effort"
)
TRIALS = re.compile(
    _anywhere(
        r"trials|total|tested|attempts|at_bats|out_of|sample_size|denominator|patients|births"
        r"|operations|visitors|impressions|enrolled"
    ).pattern
    + "|^(?:n|of|size)$"
)
FREQUENCY = _whole(r"freq|frequency|frequencies|n_obs|weights|(?:survey|sampling|case)_weight")
TALLY = _whole(r"counts?|n")
EVENT = _anywhere(r"events?|status|died|dead|death|observed|relapsed?|failed|failure|delta")
CENSORED = _anywhere(r"cens|censor|censored|censoring|alive")
TIME = _anywhere(r"time|futime|days?|weeks?|months?|years?|hours?|duration|survival|follow_?up")
ESTIMATE = _anywhere(
    r"estimates?|est|effects?|beta|betahat|coef|coefficient|log2?_?(?:fc|fold_?change)|lfc"
    r"|log_?[orh]r|diff|difference|yi|smd|lift"
)
COUNT = _anywhere(
    r"counts?|cases|deaths|events|observed|obs|successes|hits|positives?|claims|faults|infections"
    r"|conversions|responders|cured"
)
OUTCOME = _whole(r"value|y|outcome|response")
YES_OR_NO = _whole(r"y|outcome|response|success|event|died|dead|cured|infected|correct")

_SUBJECTS = (
    r"subject|subj|patient|participant|person|individual|animal|mouse|rat|child|student|unit"
    r"|cent(?:re|er)|site|clinic|hospital|school|family|litter|herd|plate|study|trial"
)
_ITEMS = (
    r"sample|specimen|gene|probe|transcript|protein|snp|variant|marker|orf|name|symbol|record"
    r"|case|item|well|run|tube|barcode|accession|county|district|city|town"
)
_SERIAL = r"id|no|nr|num|number|index|idx|code|key|name"
SUBJECT = _whole(rf"(?:{_SUBJECTS})(?:_?(?:{_SERIAL}))?|id")
LABEL = re.compile(
    _whole(rf"(?:{_SUBJECTS}|{_ITEMS})(?:_?(?:{_SERIAL}))?|rsid|row_name").pattern
    + "|"
    + _at_end(r"id|nr|index|idx|key|name").pattern
)
CODE = _at_end(
    r"code|zone|zip|postcode|fips|region|state|country|group|grp|class|cluster|type|category|label"
    r"|batch|block|plot|rep|replicate|sex|gender|species|treatment|arm|condition|cohort|year|month"
    r"|date|chr|chrom|chromosome|pos"
)
