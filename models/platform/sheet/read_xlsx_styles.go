package sheet

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
)

// maxStyles is above Excel's own limit on styles, and on formats.
const maxStyles = 1 << 16

// numberFormat is what a cell's style does to the meaning of its number.
type numberFormat struct {
	percent, date bool
	width         int // to which it is padded with zeros
}

// builtInFormats is those of ECMA-376, 18.8.30, that matter, by their ids.
var builtInFormats = map[int]numberFormat{
	9:  {percent: true},
	10: {percent: true},
	14: {date: true},
	15: {date: true},
	16: {date: true},
	17: {date: true},
	22: {date: true},
}

// literals matches what a format only prints, such as the sign in 0.0"%".
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func parseFormat(code string) numberFormat {
	code, _, _ = strings.Cut(literals.ReplaceAllString(code, ""), ";")
	format := numberFormat{
		percent: strings.Contains(code, "%"),
		date:    strings.ContainsAny(code, "dDyY"),
	}
	const maxWidth = 34 // of an account number
	if strings.Trim(code, "0") == "" && len(code) <= maxWidth {
		format.width = len(code)
	}
	return format
}

// apply returns a cell that holds a number as its format shows it.
func (f numberFormat) apply(cell Cell) Cell {
	switch {
	case f.percent:
		value, err := strconv.ParseFloat(cell.Text, 64)
		if err != nil {
			return cell
		}
		// A spreadsheet keeps 15 digits. With more, 0.007 would be 0.7000000000000001%.
		return Cell{Text: strconv.FormatFloat(value*100, 'g', 14, 64) + "%"}
	case f.date:
		cell.Dated = true
	case len(cell.Text) < f.width && countDigits(cell.Text) == len(cell.Text):
		return Cell{Text: strings.Repeat("0", f.width-len(cell.Text)) + cell.Text}
	}
	return cell
}

// readStyles returns the format of each style that a cell can name.
func readStyles(ctx context.Context, part *zip.File) ([]numberFormat, error) {
	var styles []numberFormat
	custom := map[int]numberFormat{}
	list := "" // other lists have elements of the same names
	err := walk(ctx, part, func(token xml.Token) error {
		element, _ := token.(xml.StartElement)
		id, _ := strconv.Atoi(attribute(element, "numFmtId")) // with none, it is General
		switch name := element.Name.Local; {
		case name == "numFmts", name == "cellStyleXfs", name == "cellXfs", name == "dxfs":
			list = name
		case name == "numFmt" && list == "numFmts":
			custom[id] = parseFormat(attribute(element, "formatCode"))
		case name == "xf" && list == "cellXfs":
			format, isCustom := custom[id]
			if !isCustom {
				format = builtInFormats[id]
			}
			styles = append(styles, format)
		}
		if len(styles) > maxStyles || len(custom) > maxStyles {
			return errUnzipped
		}
		return nil
	})
	return styles, err
}
