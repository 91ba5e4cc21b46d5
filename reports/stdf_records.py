"""The STDF V4 records that are written, and their encoding (little-endian)."""

import math
import struct
from typing import Any

_CODES = {"U1": "B", "U2": "H", "U4": "I", "I1": "b", "I2": "h", "I4": "i", "R4": "f", "B1": "B"}
_LARGEST_R4 = 3.4e38
_UNKNOWN_U4 = 0xFFFFFFFF


class Record:
    """A record type. A field is `NAME:TYPE`, or `NAME:TYPE=N` where a value other than 0 means "missing"."""

    def __init__(self, kind: int, sub: int, layout: str) -> None:
        self._kind = bytes((kind, sub))
        self._fields: dict[str, tuple[str, Any]] = {}
        for field in layout.split():
            name, _, rest = field.partition(":")
            form, _, missing = rest.partition("=")
            self._fields[name] = form, {"Cn": "", "C1": " "}.get(form, int(missing or 0))

    def __call__(self, **values: Any) -> bytes:
        if unknown := values.keys() - self._fields.keys():
            raise TypeError(f"No such fields: {unknown}")
        body = b"".join(
            [_encode(form, values.get(name, missing)) for name, (form, missing) in self._fields.items()]
        )
        return struct.pack("<H", len(body)) + self._kind + body


def _encode(form: str, value: Any) -> bytes:
    if form in ("Cn", "C1"):
        # Some readers stop at anything but ASCII.
        plain: bytes = value.encode("ascii", "backslashreplace")[:255]
        return bytes((len(plain),)) + plain if form == "Cn" else plain
    if form == "R4" and abs(value) > _LARGEST_R4:
        value = math.copysign(math.inf, value)
    return struct.pack("<" + _CODES[form], value)


FAR = Record(0, 10, "CPU_TYPE:U1 STDF_VER:U1")
MIR = Record(
    1,
    10,
    """SETUP_T:U4 START_T:U4 STAT_NUM:U1 MODE_COD:C1 RTST_COD:C1 PROT_COD:C1 BURN_TIM:U2=65535 CMOD_COD:C1
    LOT_ID:Cn PART_TYP:Cn NODE_NAM:Cn TSTR_TYP:Cn JOB_NAM:Cn JOB_REV:Cn SBLOT_ID:Cn OPER_NAM:Cn EXEC_TYP:Cn
    EXEC_VER:Cn TEST_COD:Cn TST_TEMP:Cn USER_TXT:Cn""",
)
MRR = Record(1, 20, "FINISH_T:U4 DISP_COD:C1 USR_DESC:Cn EXC_DESC:Cn")
PCR = Record(
    1,
    30,
    f"HEAD_NUM:U1 SITE_NUM:U1 PART_CNT:U4 RTST_CNT:U4 ABRT_CNT:U4 GOOD_CNT:U4 FUNC_CNT:U4={_UNKNOWN_U4}",
)
# HBR and SBR differ only in their fields' prefixes.
HBR, SBR = (Record(1, sub, "HEAD_NUM:U1 SITE_NUM:U1 NUM:U2 CNT:U4 PF:C1 NAM:Cn") for sub in (40, 50))
PIR = Record(5, 10, "HEAD_NUM:U1 SITE_NUM:U1")
PRR = Record(
    5,
    20,
    """HEAD_NUM:U1 SITE_NUM:U1 PART_FLG:B1 NUM_TEST:U2 HARD_BIN:U2 SOFT_BIN:U2 X_COORD:I2=-32768
    Y_COORD:I2=-32768 TEST_T:U4 PART_ID:Cn PART_TXT:Cn PART_FIX:Cn""",
)
TSR = Record(
    10,
    30,
    """HEAD_NUM:U1 SITE_NUM:U1 TEST_TYP:C1 TEST_NUM:U4 EXEC_CNT:U4 FAIL_CNT:U4 ALRM_CNT:U4 TEST_NAM:Cn
    SEQ_NAME:Cn TEST_LBL:Cn OPT_FLAG:B1=255 TEST_TIM:R4 TEST_MIN:R4 TEST_MAX:R4 TST_SUMS:R4 TST_SQRS:R4""",
)
PTR = Record(
    15,
    10,
    """TEST_NUM:U4 HEAD_NUM:U1 SITE_NUM:U1 TEST_FLG:B1 PARM_FLG:B1 RESULT:R4 TEST_TXT:Cn ALARM_ID:Cn
    OPT_FLAG:B1 RES_SCAL:I1 LLM_SCAL:I1 HLM_SCAL:I1 LO_LIMIT:R4 HI_LIMIT:R4 UNITS:Cn C_RESFMT:Cn C_LLMFMT:Cn
    C_HLMFMT:Cn LO_SPEC:R4 HI_SPEC:R4""",
)
# The four arrays after PGM_ICNT are always empty and take no bytes; FAIL_PIN is an empty bit field.
FTR = Record(
    15,
    20,
    """TEST_NUM:U4 HEAD_NUM:U1 SITE_NUM:U1 TEST_FLG:B1 OPT_FLAG:B1=255 CYCL_CNT:U4 REL_VADR:U4 REPT_CNT:U4
    NUM_FAIL:U4 XFAIL_AD:I4 YFAIL_AD:I4 VECT_OFF:I2 RTN_ICNT:U2 PGM_ICNT:U2 FAIL_PIN:U2 VECT_NAM:Cn
    TIME_SET:Cn OP_CODE:Cn TEST_TXT:Cn ALARM_ID:Cn PROG_TXT:Cn RSLT_TXT:Cn""",
)
DTR = Record(50, 30, "TEXT_DAT:Cn")
