"""Made-up accounts, in the layouts that brokers export."""

import datetime
import warnings

import pandas as pd
import pytest

from rowa_strategy import DataError, collect_notices
from rowa_strategy.bundles import read_holdings

ASSETS = ["AAPL", "KO", "BRK.B", "ASML", "VOD", "COWZ"]

INTERACTIVE_BROKERS = """\
Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Statement,Data,Period,"December 1, 2022 - December 28, 2022"
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,AAPL,60,100
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,
Cash Report,Data,Starting Cash,Base Currency Summary,9000,9000,0,
Cash Report,Data,Ending Cash,Base Currency Summary,3120.55,3120.55,0,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,Mult,Cost Price,Close Price,Value,Code
Open Positions,Data,Summary,Stocks,USD,AAPL,-,100,1,140.1,125.67,12567,
Open Positions,Data,Lot,Stocks,USD,AAPL,"2022-03-01, 10:15:00",60,1,133.5,125.67,7540.2,ST
Open Positions,Data,Lot,Stocks,USD,AAPL,"2022-12-05, 11:00:00",40,1,150,125.67,5026.8,ST
Open Positions,Data,Summary,Stocks,USD,BRK B,-,"1,200",1,290,303.43,364116,
Open Positions,Data,Lot,Stocks,USD,BRK B,"2021-03-01, 10:15:00","1,200",1,290,303.43,364116,LT
Open Positions,Data,Summary,Stocks,USD,KO,-,-25,1,60,62.61,-1565.25,
Open Positions,Total,,Stocks,USD,,,,,,,375117.75,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,Mult,Cost Price,Close Price,Value,Code
Open Positions,Data,Summary,Equity and Index Options,USD,AAPL 20JAN23 150 C,-,2,100,3,0.21,42,
Open Positions,Data,Summary,CFDs,USD,KO,-,500,1,60,62.61,31305,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,AAPL,"2022-12-05, 11:00:00",40,150
Transfers,Header,Asset Category,Currency,Symbol,Date,Qty
Transfers,Data,Stocks,USD,KO,2022-12-02,5
IB Managed Securities Lent,Header,Asset Category,Currency,Symbol,Quantity
IB Managed Securities Lent,Data,Stocks,USD,AAPL,-30
"""  # noqa: E501
FLEX_QUERY = """\
"ClientAccountID","CurrencyPrimary","AssetClass","Symbol","Quantity","MarkPrice","Side","LevelOfDetail"
"U1","USD","STK","AAPL","100","125.67","Long","SUMMARY"
"U1","USD","STK","AAPL","100","125.67","Long","LOT"
"U1","USD","STK","KO","-25","62.61","Short","SUMMARY"
"""
FIDELITY = """\ufeff\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Percent Of Account,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$2500.00,9.1%,Cash,
Z1,Individual,AAPL,APPLE INC,10.512,$125.67,-$3.98,"$1,321.04",4.8%,Margin,
Z1,Individual,BRKB,BERKSHIRE HATHAWAY,4,$303.43,+$0.50,"$1,213.72",4.4%,Cash,
Z1,Individual, -KO230120C65,KO JAN 20 2023 $65 CALL,-1,$0.30,--,-$30.00,--,Margin,
Z1,Individual,Pending Activity,,,,-$120.00,,,

"The data and information in this spreadsheet is made up, and is for a test."

"Date downloaded 12/28/2022 5:01 PM ET"
"""  # noqa: E501
VANGUARD = """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
11,VANGUARD FEDERAL MONEY MARKET INVESTOR CL,VMFXX,830.25,1,830.25,
11,APPLE INC,AAPL,10,125.67,1256.70,
11,PACER US CASH COWS 100 ETF,COWZ,3.125,46.1,144.06,

22,APPLE INC,AAPL,5,125.67,628.35,



Account Number,Trade Date,Settlement Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,
11,2022-11-01,2022-11-03,Buy,APPLE INC,AAPL,4,150.00,
11,2022-11-01,2022-11-03,Sell,TESLA INC,TSLA,-4,220.00,
"""  # noqa: E501
SCHWAB = """\
"Positions for account Individual ...123 as of 05:01 PM ET, 2022/12/28","","","","",""
"","","","","",""
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type"
"BRK/B","BERKSHIRE HATHAWAY","1,200","$303.43","$364,116.00","Equity"
"KO","THE COCA-COLA CO","100","$62.61","$6,261.00","Equity"
"SWVXX","SCHWAB VALUE ADVANTAGE","5,000","$1.00","$5,000.00","Cash and Money Market"
"912796YB9","US TREASURY BILL 03/23","10,000","$99.10","$9,910.00","Fixed Income"
"Cash & Cash Investments","--","--","--","$412.10","Cash and Money Market"
"Account Total","--","--","--","$385,699.10","--"
"""
DEGIRO = """\
Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"512,30","512,30"
APPLE INC,US0378331005,10,"125,67",USD,"1256,70","1182,50"
ASML HOLDING,NL0010273215,1200,"508,60",EUR,"610320,00","610320,00"
"""
DEGIRO_DUTCH = """\
Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,Waarde in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR 512.30,"512,30"
APPLE INC,US0378331005,10,"125,67",USD 1256.70,"1182,50"
ASML HOLDING,NL0010273215,1.200,"508,60",EUR 610320.00,"610320,00"
"""
DEGIRO_GERMAN = """\
Produkt;Symbol/ISIN;Anzahl;Schlußkurs;Wert;;Wert in EUR
CASH & CASH FUND & FTX CASH (EUR);;;;EUR;512,30;512,30
APPLE INC;US0378331005;10;125,67;USD;1.256,70;1.182,50
ASML HOLDING;NL0010273215;1.200;508,60;EUR;610.320,00;610.320,00
"""
DEGIRO_FRENCH = """\
Produit,Ticker/ISIN,Quantité,Clôture,Devise,,Montant en EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"512,30","512,30"
APPLE INC,US0378331005,10,"125,67",USD,"1256,70","1182,50"
ASML HOLDING,NL0010273215,1200,"508,60",EUR,"610320,00","610320,00"
"""
ISINS = {"US0378331005": "AAPL", "NL0010273215": "ASML"}


@pytest.fixture
def read(tmp_path):
    """Give the shares, the sums of cash, and the kind and asset of each notice."""

    def read(text, assets=ASSETS, **options):
        path = tmp_path / "statement.csv"
        path.write_text(text, encoding="utf-8")
        with collect_notices() as told, warnings.catch_warnings(action="ignore"):
            read.statement = read_holdings(path, assets, **options)
        read.positions, cash = read.statement.positions, read.statement.cash
        return (
            read.positions["shares"].to_dict(),
            [amount for _, amount, _ in cash],
            [(it.kind, it.asset) for it in told],
        )

    return read


@pytest.mark.quick
def test_interactive_brokers(read):
    assert read(INTERACTIVE_BROKERS) == (
        {"AAPL": 100, "BRK.B": 1200, "KO": -25},
        [3120.55],
        [("skipped row", "AAPL 20JAN23 150 C"), ("skipped row", "KO")],
    )
    assert read.positions["price"].tolist() == [125.67, 303.43, 62.61]
    assert read(FLEX_QUERY) == ({"AAPL": 100, "KO": -25}, [], [])


@pytest.mark.quick
def test_fidelity(read):
    assert read(FIDELITY) == (
        {"AAPL": 10.512, "BRK.B": 4},
        [2500, -120],
        [("skipped row", "-KO230120C65")],
    )


def test_vanguard(read):
    assert read(VANGUARD) == (
        {"AAPL": 15, "COWZ": 3.125},
        [830.25],
        [("accounts", None)],
    )


def test_schwab(read):
    assert read(SCHWAB) == (
        {"BRK.B": 1200, "KO": 100},
        [5000, 412.1],
        [("skipped row", "912796YB9")],
    )


@pytest.mark.parametrize("text", [DEGIRO, DEGIRO_DUTCH, DEGIRO_GERMAN, DEGIRO_FRENCH])
def test_degiro(read, text):
    assert read(text, rename=ISINS) == ({"AAPL": 10, "ASML": 1200}, [512.3], [])
    apple = read.positions.loc["AAPL", ["price", "value", "converted"]]
    assert apple.tolist() == [125.67, 1256.7, 118.25]
    assert read.positions.loc["AAPL", ["currency", "base"]].tolist() == ["USD", "EUR"]


def test_unknown_names_are_refused_together_with_the_ways_out(read):
    with pytest.raises(
        DataError, match=r"line 3: 'US03.*APPLE.*NL00.*--rename.*--skip"
    ):
        read(DEGIRO)
    only_apple = read(DEGIRO, rename={"APPLE INC": "AAPL"}, skip=["NL0010273215"])
    assert only_apple[0] == {"AAPL": 10}


def test_a_ticker_that_spells_cash_is_named_unless_it_has_a_price(read):
    bare = read("asset,shares\nKO,5\nCash,900", ["KO", "CASH"])
    assert bare == ({"KO": 5, "CASH": 900}, [], [("cash or shares", "Cash")])
    priced = read("asset,shares,price\nCASH,900,51.5", ["KO", "CASH"])
    assert priced == ({"CASH": 900}, [], [])


def test_a_fund_with_cash_in_its_name_is_not_cash(read):
    with pytest.raises(DataError, match=r"'CALF' .* is not among the prices"):
        read("Symbol,Description,Quantity,Price\nCALF,SMALL CAP CASH COWS,10,35.2")


@pytest.mark.parametrize(
    "rows",
    [
        "AAPL,,100\nAAPL,2022-01-03,60\nAAPL,2022-02-01,40",
        "AAPL,Multiple,100\nAAPL,01/03/2022,60\nAAPL,02/01/2022,40",
        "AAPL,2022-01-03,60\nAAPL,2022-02-01,40\nAAPL,Total,100",
        "AAPL,2022-01-03,60\nAAPL,2022-02-01,40\nAAPL Total,,100",
        "AAPL,,100\n,2022-01-03,60\n,2022-02-01,40",
        "AAPL,,100\n01/03/2022,,60\n02/01/2022,,40",
        "AAPL,,100\nAAPL,2022-01-03,100",
        "AAPL,2022-01-03,50\nAAPL,2022-02-01,25\nAAPL,2022-03-01,25",
    ],
)
def test_a_summary_and_its_lots_count_once(read, rows):
    assert read(f"Symbol,Acquired,Quantity\n{rows}") == ({"AAPL": 100}, [], [])


def test_a_row_that_may_be_a_summary_is_refused(read):
    with pytest.raises(DataError, match=r"line 2 .* may be their summary"):
        read("Symbol,Quantity,Cost\nAAPL,100,9\nAAPL,60,5\nAAPL,40,4")


@pytest.mark.parametrize(
    "later",
    [
        "Date,Symbol,Quantity\n2022-01-03,AAPL,4",
        "Symbol,Side,Quantity\nAAPL,BUY,4",
        "Date,Description,Amount\n2022-01-03,Dividend,4.20",
    ],
)
def test_a_later_table_of_events_is_not_held(read, later):
    assert read(f"Symbol,Quantity\nAAPL,10\n\n{later}") == ({"AAPL": 10}, [], [])


def test_a_list_of_trades_alone_is_refused(read):
    with pytest.raises(DataError, match="lists trades"):
        read("Run Date,Action,Symbol,Quantity\n2022-01-03,YOU BOUGHT,AAPL,4")


def test_a_short_side_makes_the_shares_negative(read):
    assert read("Symbol,Side,Qty\nAAPL,Long,4\nKO,Short,3")[0] == {"AAPL": 4, "KO": -3}


def test_a_spreadsheet(tmp_path):
    table = pd.DataFrame({"Symbol": ["AAPL", "KO"], "Quantity": [12.345, 1200]})
    table.to_excel(tmp_path / "held.xlsx", index=False, startrow=2)
    positions = read_holdings(tmp_path / "held.xlsx", ASSETS).positions
    assert positions["shares"].to_dict() == {"AAPL": 12.345, "KO": 1200}


@pytest.mark.parametrize(
    ("row", "shares"),
    [('"10,512",$125.67,"$1,321.04"', 10.512), ('"1,200","125,67","150804,00"', 1200)],
)
def test_the_value_settles_the_mark_in_a_number_of_shares(read, row, shares):
    assert read(f"Symbol,Quantity,Price,Value\nAAPL,{row}")[0] == {"AAPL": shares}


def test_only_a_true_total_is_passed_over_in_silence(read):
    table = "Name,Quantity,Price,Value\nAAPL Total,10,125,1250\n"
    assert read(f"{table},,,1250") == ({"AAPL": 10}, [], [])
    assert read(f"{table},,,400")[2] == [("skipped row", None)]
    with pytest.raises(DataError, match="'TOTAL' is not among the prices"):
        read(f"{table}TOTAL,5,58.6,293")


def test_a_section_that_has_lost_its_header_is_refused(read):
    with pytest.raises(DataError, match="'Open Positions' has no header"):
        read(INTERACTIVE_BROKERS.replace("Open Positions,Header", "Other,Header"))


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Direction,Quantity\nAAPL,Long,100\nKO,SHORT,50",
        "Symbol,Quantity,Type\nAAPL,100,Margin\nKO,50,Short",
        "Symbol,Quantity,Price,Value\nAAPL,100,125,12500\nKO,50,62,-3100",
        "Long positions\nSymbol,Qty\nAAPL,100\n\nShort positions\nSymbol,Qty\nKO,50",
        "Symbol,Quantity,Term,Analyst Rating\nAAPL,100,Short,Sell\nKO,-50,Long,Buy",
        "#,Symbol,# of Shares\n1,AAPL,100\n2,KO,-50",
        'Account,Symbol,Quantity\n#123,="AAPL",100\n#123,KO,-50\n#VOD,1',
        "Position;Symbol;Stück/Nom.;Kurs\n1;AAPL;100;125,67 EUR\n2;KO;-50;62,61 EUR",
        "Symbol,Quantity,Current Value,Ex-Date\nAAPL,100,$12500,--\nKO,-50,-$3100,--",
        "Symbol,Qty\nAAPL,100\n\nSymbol,Qty,Market Value,Date\nKO,-50,-3100,2022-12-28",
        "Symbol;Datum;Anzahl\nKO;;-50\nAAPL;;100\nAAPL;03.01.2022;60\nAAPL;03.02.2022;40",
        "Symbol,Position Direction,Owned quantity\nAAPL,LONG,100\nKO,SHORT,50",
        "Symbol,Qty,Trade Price,Mark Value\nAAPL,+100,90,12500\nKO,-50,70,(3100)",
        "Symbol,Qty,Price\nAAPL,100,125\nKO,-50,62\n\nIncome\nSymbol,Paid,Rate\nKO,9,3",
        "Symbol,Qty\nAAPL,100\nKO,-50\n\nDividends\nSymbol,Qty\nAAPL,100",
        "Symbol,Qty,Value\nAAPL,100,900\nTotal long,,900\nKO,-50,-300\n,,600\n,,600",
    ],
)
def test_other_layouts_of_one_account(read, text):
    assert read(text) == ({"AAPL": 100, "KO": -50}, [], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Code,Symbol,Qty\n1/3/22,Buy,KO,9\n2/3/22,Sell,KO,4", "trades.*'sell'"),
        ("Typ;Symbol;Stück\nKauf;KO;9\nVerkauf;KO;4", "trades.*'verkauf'"),
        ("Symbol,Quantity,Proceeds\nKO,9,560", "trades.*'proceeds'"),
        ("Position,Symbol,Held,Price,Value\n1,KO,50,62,3100", "fit 50 shares, not 1"),
        (
            "Symbol,Qty (free),Qty,Price,Value\nAAPL,2,2,125,250\nKO,30,50,62,3100",
            "line 3: .* fit 50 shares, not 30",
        ),
        ('Symbol,Position\nKO,"$3,130.50"', "is not a number of shares"),
        ("Symbol,Position (%)\nAAPL,60\nKO,40", "headings asset and shares"),
        ("Symbol,Shares (000s)\nKO,40", "headings asset and shares"),
        ("Symbol,Qty,Ccy\nVOD,1000,GBP\nVOD,50,USD", "held in 'GBP', 'USD'"),
        ("Symbol,Qty,Note\nKO,50,short", "line 2 says 'short'"),
    ],
)
def test_numbers_that_may_not_be_the_shares_held_are_refused(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "label"),
    [("Type", "OPTION"), ("SecType", "OPT"), ("Instrument Type", "CFD")],
)
def test_a_derivative_under_its_shares_symbol_is_not_added(read, heading, label):
    text = f"Symbol,{heading},Quantity\nAAPL,Stock,100\nAAPL,{label},2"
    assert read(text) == ({"AAPL": 100}, [], [("skipped row", "AAPL")])


def test_trades_are_told_from_positions_though_both_have_market_values(read):
    table = (
        "Dato,Slag,Symbol,Qty,Market Value\n2022-12-10,{},KO,100,6210\n"
        "2022-12-01,{},VOD,-50,-500\n2022-11-21,{},AAPL,20,2500"
    )
    with pytest.raises(DataError, match="go with the sign"):
        read(table.format("Kjøp", "Salg", "Kjøp"))
    held = read(table.format("Drikke", "Telefoni", "Teknologi"))[0]
    assert held == {"KO": 100, "VOD": -50, "AAPL": 20}


def test_dated_rows_that_may_be_trades_or_holdings_are_named(read):
    dividends = "Päivä;Laji;Symbol;Qty\n03.01.2022;Osinko;KO;9\n03.04.2022;Osinko;KO;9"
    assert read(dividends)[2] == [("lots", "KO")]
    later = "Symbol,Qty\nAAPL,10\n\nSymbol,Qty,Price Date\nKO,5,2022-12-28"
    assert read(later) == ({"AAPL": 10}, [], [("skipped row", "KO")])


@pytest.mark.parametrize(
    "later",
    [
        "Open Orders\nSymbol,Quantity,Price\nKO,50,60",
        "Symbol,Nominal,Market Value\nKO,50,3100",
        "Options\nSymbol,Quantity,Strike\nKO,2,65",
    ],
)
def test_an_asset_that_is_only_in_another_table_is_named_and_not_held(read, later):
    text = f"Symbol,Quantity,Price\nAAPL,100,125\n\n{later}"
    assert read(text) == ({"AAPL": 100}, [], [("skipped row", "KO")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Status,Quantity\nAAPL,Open,100\nKO,Closed,50", "trades.*'closed'"),
        ("Open orders\nSymbol,Quantity\nKO,50", "trades.*'openorders'"),
        ("Account 1\nCode,Avail Units,Last\nKO,50,62", "line 2, .* shares held Shares"),
        ("Valor;Títulos;Divisa\nKO;50;USD", "line 1, .* tickers Symbol"),
    ],
)
def test_a_table_that_is_not_read_says_why(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_any_number_of_the_row_shows_the_decimal_mark(read):
    assert read("Simbolo;Quantità;Carico\nKO;1.200;58,10")[0] == {"KO": 1200}


def test_a_ticker_that_has_lost_its_zeros(tmp_path):
    (path := tmp_path / "held.csv").write_text("Code,Quantity\n5,400\n0700,100")
    shares = read_holdings(path, ["0005", "700", "50"]).positions["shares"]
    assert shares.to_dict() == {"0005": 400, "700": 100}


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        (
            "Datum;Typ;Symbol;Antal\n2022-12-01;Sälj;KO;-5\n2022-11-21;Köp;KO;20",
            "'KO' has dated rows of both signs",
        ),
        (
            "Päivä;Laji;Symbol;Qty\n03.01.2022;Osto;KO;9\n03.02.2022;Myynti;KO;4",
            "say 'Osto', 'Myynti' under 'Laji'",
        ),
        (
            "Tarih,İşlem,Symbol,Qty\n20220103,A,KO,9\n20220203,T,KO,9\n20220204,A,VOD,1",
            "say 'A', 'T'",
        ),
        (
            "Data;Typ;Walor;Ilość\n2022-01-03;K;KO;9\n2022-01-04;K;VOD;3\n"
            "2022-02-03;S;AAPL;-4",
            "'K', 'S' under 'Typ' go with the sign",
        ),
        (
            "Datum;Text;Symbol;Antal\n2022-11-21;Köp 9 st;KO;9\n"
            "2022-12-09;Sälj 4 st;KO;4",
            "say 'Köp', 'Sälj'",
        ),
        ("Date;Side;Symbol;Qty\n2022-11-21;B;KO;9\n2022-12-09;S;KO;4", "both signs"),
        ("Tipus;Symbol;Qty\nVétel;KO;9\nEladás;KO;-4", "go with the sign"),
        (
            "Dato;Art;Symbol;Antall;Kurs;Beløp\n2022-01-03;Kjøp;KO;10;62,5;-629,00\n"
            "2022-01-03;Salg;AAPL;4;150;596,00",
            "sums paid under 'Beløp'",
        ),
    ],
)
def test_trades_are_told_by_their_structure_in_any_language(read, text, sign):
    with pytest.raises(DataError, match=f"seems to list trades.*{sign}"):
        read(text)
    assert read(
        f"Symbol,Qty\nASML,7\n\n{text.replace(',', '.').replace(';', ',')}"
        if ";" in text
        else f"Symbol,Qty\nASML,7\n\n{text}"
    )[0] == {"ASML": 7}


@pytest.mark.parametrize(
    "text",
    [
        "Symbol;Suunta;Qty\nAAPL;Pitkä;100\nKO;Lyhyt;-50",
        "Symbol;Köpt;Antal;Konto\nAAPL;2022-01-03;60;ISK\nAAPL;2022-02-03;40;ISK\n"
        "KO;2022-03-03;-50;ISK",
        "Symbol,Opened,Qty,Price,Gain,Sector\nAAPL,2022-01-03,100,125,-900,Tech\n"
        "KO,2022-02-03,-50,62,80,Tech",
        "Symbol,Opened,Qty,Term\nAAPL,2020-01-03,60,Long\nAAPL,2022-02-03,40,Short\n"
        "KO,2022-02-03,-50,Short",
    ],
)
def test_lots_and_short_positions_are_not_taken_for_trades(read, text):
    assert read(text) == ({"AAPL": 100, "KO": -50}, [], [])


@pytest.mark.parametrize("name", ["Total", "Yhteensä", "合計"])
def test_a_row_that_sums_every_column_is_no_holding(read, name):
    table = "Symbol,Quantity,Price\nAAPL,120,125.67\nKO,250,62.61\n"
    assert read(f"{table}{name},370,188.28") == ({"AAPL": 120, "KO": 250}, [], [])
    with pytest.raises(DataError, match="not among the prices"):
        read(f"{table}{name},371,188.28")


@pytest.mark.parametrize(
    "text",
    [
        '"Positions as of 04:00 PM ET, 11/28/2022"\nPrinted 12/27/2022\n{}',
        "Depot,20221227,Stand,28.11.2022\n\n{}",
        "Portefeuille au 28 novembre 2022\n{}",
        "Account opened 2015-03-02\n2022年11月28日\n{}",
        'Period,"November 1, 2022 - November 28th, 2022"\nMade,2022-12-27\n{}',
        '{}\n\n"Date downloaded Nov-28-2022 5:01 p.m ET"',
        "Symbol,Qty,Value on 28/11/22\nKO,5,310",
        "Symbol,Qty,Report Date\nKO,5,20221128",
        "Account,20221227\nReport date:,20221128\n{}",
        "Account,123456\nValuation date,28-Nov-22\n\n{}",
        "Saved 2022-12-27\nSymbol,Qty,Date\nKO,5,44893\nVOD,1,44893\nTotal,6,",
        "Date,Symbol,Qty\n2022-11-28,KO,5\n2022-11-28,AAPL,5",
    ],
)
def test_the_date_is_found_wherever_it_stands(read, text):
    read(text.format("Symbol,Qty,Acquired\nKO,5,2021-03-01"))
    assert read.statement.date == datetime.date(2022, 11, 28)


@pytest.mark.parametrize("text", [INTERACTIVE_BROKERS, FIDELITY, SCHWAB])
def test_the_dates_of_brokers_statements(read, text):
    read(text)
    assert read.statement.date == datetime.date(2022, 12, 28)


@pytest.mark.parametrize(
    "text", [VANGUARD, DEGIRO, "Symbol,Qty,Acquired\nKO,5,2021-03-01\nVOD,1,2021-03-01"]
)
def test_the_dates_of_lots_and_trades_are_not_the_statements(read, text):
    read(text, rename=ISINS)
    assert read.statement.date is None


def test_a_date_in_the_files_name_and_one_of_two_meanings(tmp_path):
    path = tmp_path / "Positions_03-04-2022.csv"
    path.write_text("Symbol,Qty\nKO,5")
    for day in (datetime.date(2022, 3, 4), datetime.date(2022, 4, 3)):
        near = day + datetime.timedelta(days=2)
        assert read_holdings(path, ASSETS, near=near).date == day


def test_a_settlement_fund_with_prices_is_a_holding_and_not_cash_too(read):
    shares, cash, _ = read(VANGUARD, [*ASSETS, "VMFXX"])
    assert (shares["VMFXX"], cash) == (830.25, [])
    assert read.positions.query("like_cash").index.tolist() == ["VMFXX"]


@pytest.mark.parametrize(
    ("row", "in_table", "code"),
    [
        ("84.2,8420,GBX", 85, "GBp"),
        ("84.2,84.2,GBX", 0.85, "GBP"),
        ("0.842,84.2,gbp", 85, "GBp"),
        ("84.2,84.2,GBP", 0.85, "GBP"),
    ],
)
def test_pence_are_told_from_pounds_by_the_two_prices(read, row, in_table, code):
    read(f"Symbol,Qty,Price,Value,Currency\nVOD,100,{row}")
    assert read.positions.loc["VOD", "value"] == 84.2
    assert read.statement.currencies(pd.Series({"VOD": in_table})) == {"VOD": code}
