* The minimum is -14.25, at make = 3, buy = 0, rate = 1.5, slack = -1.
* make is whole, so 3 by LIMIT; rate^2 - 3 rate is least at 1.5; buy is 0 or from 2 to 5; the constant is -2.
NAME          PLANT
ROWS
 N  COST
 L  LIMIT
 E  BAND
 L  DISC
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    make      COST              -3.0   LIMIT              2.0
    MARKER    'MARKER'                 'INTEND'
    buy       COST               0.1   LIMIT              1.0
    rate      COST              -3.0
    slack     COST               1.0   BAND               1.0
RHS
    RHS       COST               2.0   LIMIT              7.5
    RHS       BAND               1.0   DISC               9.0
RANGES
    RNG       BAND              -2.0
BOUNDS
 PL BND       make
 LO BND       buy                2.0
 SC BND       buy                5.0
 FR BND       slack
QUADOBJ
    rate      rate               2.0
QCMATRIX      DISC
    rate      rate               1.0
    slack     slack              1.0
ENDATA
