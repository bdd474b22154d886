"""Invented register lists in the styles that makers use, and workbooks that hold them."""

REFERENCES = """\
Brennik BX tank gauge
Register,Parameter,Size,Format,Units,Offset,Mode
30001,Level,4,Float,m,0,ro
30003,Volume,4,INT32U,l,2,ro
30101,Tag,6,ASCII,,100,ro
40001,Alarm level,2,INT16S,cm,0,r/w
"""
GAIN = """\
Orla pump drive. Value = register / gain. Addresses are zero-based.
Signal,R/W,Type,Unit,Gain,Address,Quantity,Function code
Speed,RO,U16,Hz,100,5000,1,0x04
Energy,RO,U32,kWh,10,5001,2,0x04
Model,RO,STR,N/A,1,5010,4,03H
Start,WO,U16,N/A,1,6000,1,0x06/0x10
"""
GERMAN = """\
Registerart;Adresse;Bezeichnung;Datentyp;Einheit;Faktor;Zugriff;Bemerkung
Eingangsregister;0;Kesselfühler;INT16;°C;1/10;lesen;
Halteregister;0;Betriebsart;UINT16;-;-;lesen/schreiben;0=Aus, 1=Tag, 2=Nacht
Halteregister;1;Steilheit;UINT16;-;0,05;lesen/schreiben;
"""
SECTIONS = """\
Input registers (FC04)
Register,Variable name,Data type,Unit
0,Cell voltage,U16,0.001V
1~2,Charge,S32,0.1 Ah
3 - 6,Reserved,,
7-9,Batch,ASCII,
Settings (function 03)
Name,Reg,Type,Range
Delay,0,u8,1 to 60
"""
EXPORT = """\
Title\tRegister type\tRegister\tDivision factor\tSize of variable\tMin\tMax\tDefault
Room\tMODBUS_INPUT_REGISTER\t0\t10\ts16\t0\t0\t0
Wanted\tMODBUS_HOLDING_REGISTER\t0\t10\ts16\t50\t300\t215
"""
RANGES = """\
Tag Name,Address,Data Type,Raw Low,Raw High,Scaled Low,Scaled High
Pressure,300001,Word,4000,20000,0,16
Valve,000003,Boolean,,,,
"""
EVERY_COLUMN = """\
Hoist
gaps = zero
partial_writes = yes
unit_id_register = station
name,table,address,bits,type,access,default,unit,min,max,scale,offset,order,role,choices
status,input,0,,uint16,r,0x8001,,,,,,,,
ready,input,0,0,bool,r,,,,,,,,,
gear,input,0,4..6,uint16,r,slow,,,,,,,live,0=neutral; 2=slow
heat,input,1,,int16,r,0x8000,°C,-40,125,0.1,-40,,,
spare,input,2..5,,reserved,,,,,,,,,,
flow,input,9,,float32,r,NaN,l/s,,,,,CDAB,,
trim,holding,0,8..15,int16,rw,-3,,-9,9,,,,,
station,holding,0,0..7,uint16,rw,7,,,,,,,,
reset,holding,1,,uint16,w,,,,,,,,,
tag,holding,2,,string4,rw,raw:41004200,,,,,,,,
"""
TEXTS = (REFERENCES, GAIN, GERMAN, SECTIONS, EXPORT, RANGES)

TABLE = [
    ["Vessa V2 dryer. Addresses are as sent."],
    ["description", "Address", "Type", "Scalefactor", "Range", "writable", "unit"],
    ["Serial", 20, "string[3]", 1, "", "no", ""],
    ["Door", 23, "uint16", 1, "0 to 1", "yes", "0=Shut;1=Open"],
    ["Moisture", 24, "uint16", 100, "0 to 655.35", "no", "%"],
    ["Moisture", 25, "int16", -10, "", "no", "%"],
]


def save_workbook(path, sheets, merged=()):
    """Write sheets of rows with another project's library, by the path's suffix.

    Each of `merged` is a top row, a bottom row, a left and a right column of the first sheet.
    """
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets, merged)
    return path


def _xlsx(path, sheets, merged):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for top, bottom, left, right in merged:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _xls(path, sheets, merged):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, row in enumerate(rows):
            for left, cell in enumerate(row):
                sheet.write(top, left, cell)
    for area in merged:
        book.get_sheet(0).merge(*area)
    book.save(str(path))


def _ods(path, sheets, merged):
    from odf import opendocument, table, text

    spans = {
        (top, left): {
            "numberrowsspanned": bottom + 1 - top,
            "numbercolumnsspanned": right + 1 - left,
        }
        for top, bottom, left, right in merged
    }
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for top, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for left, cell in enumerate(row):
                is_text = isinstance(cell, str)
                kind = {"valuetype": "string"} if is_text else {"valuetype": "float", "value": cell}
                line.addElement(element := table.TableCell(**kind, **spans.get((top, left), {})))
                element.addElement(text.P(text=str(cell)))
    book.save(str(path))
