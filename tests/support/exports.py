"""Files as banks' systems and data vendors write them. All names and figures are invented."""

from pathlib import Path

from engine.analyses.book.computable import check_computable
from engine.files.mapping.intake import Intake

BANK_EXPORT = Path(__file__).parents[1] / "files" / "bank-export"
NEXT_CURVE = BANK_EXPORT / "SOFR_OIS_20261221.csv"
FIRST_DAY = sorted(path for path in BANK_EXPORT.iterdir() if path != NEXT_CURVE)

NEW_YORK_FED = """Effective Date,Rate Type,Rate (%),Volume ($Billions),SOFR Index
01/14/2026,EFFR,3.63,111,
01/14/2026,TGCR,3.6,1200,
01/14/2026,SOFR,3.65,3000,
01/14/2026,SOFRAI,,,1.25
01/02/2026,SOFR,3.75,3100,
"""
B3 = """0006970010120260115T1PRE  DIxPRE         0000400002+00000149000000F00004
0006980010120260115T1PRE  DIxPRE         0036500252+00000137500000M00365
0006990010120260115T1DOL  DIxDOL         0036500252+00000050000000M00365
"""
STRATA_PRICED = """Strata Trade Type,Id,Counterparty,Trade Date,Convention,Buy Sell,\
Period To Start,Tenor,Fixed Rate,Notional,Start Date,End Date,Interpolated Index
Fra,1,CPTY,15/01/2026,EUR-EURIBOR-3M,Sell,P2M,,2.5,1000000,,,
Swap,2,CPTY,15/01/2026,EUR-FIXED-1Y-EURIBOR-6M,Buy,,P5Y,0.25,2000000,02/03/2026,,
Variable,,,,,,,,,1500000,02/03/2028,,
"""
STRATA = f"""{STRATA_PRICED}Security,3,CPTY,15/01/2026,,Buy,,,,,,,
Fra,4,CPTY,15/01/2026,EUR-EURIBOR-3M,Buy,P2M,,2.5,700000,,,EUR-EURIBOR-6M
"""


def contents(*paths):
    return {path.name: path.read_bytes() for path in paths}


def review(files, *answers, base=None, intake=None):
    """Reads the files, answering each question with the choice that one of `answers` begins."""
    intake = intake or Intake()
    intake.add({name: data.encode() if type(data) is str else data for name, data in files.items()})
    while True:
        result = intake.review(base, check_computable)
        chosen = {
            question.fault.key: choice
            for question in result.questions
            for choice in question.fault.choices
            if choice.startswith(answers) and question.fault.key not in intake.answers
        }
        if not chosen:
            return result
        intake.answers |= chosen
