package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// A workbook is read here, not by Excelize: its stream does not say which cells are numbers, and asking it fills the whole grid.

const (
	mostStrings  = 5_000_000
	mostText     = 256 << 20 // of all the shared strings
	longestToken = 1 << 20
)

var errUnzipped = models.Refuse(models.Invalid, "error.sheet_unzipped")

type workbook struct {
	*zip.Reader
	unzipped uint64
	from1904 bool
	strings  []string
}

func openXLSX(content []byte, unzipped uint64) (grids []Grid, err error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, errUnreadable
	}
	book := &workbook{Reader: archive, unzipped: unzipped}
	sheets, shared := map[string]string{}, ""
	err = book.walk("xl/_rels/workbook.xml.rels", func(token xml.Token) bool {
		element, _ := token.(xml.StartElement)
		part, absolute := strings.CutPrefix(attribute(element, "Target"), "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		switch path.Base(attribute(element, "Type")) {
		case "worksheet":
			sheets[attribute(element, "Id")] = part
		case "sharedStrings":
			shared = part
		}
		return len(sheets) < 1000
	})
	if err == nil {
		err = book.walk("xl/workbook.xml", func(token xml.Token) bool {
			switch element, _ := token.(xml.StartElement); element.Name.Local {
			case "workbookPr":
				book.from1904, _ = strconv.ParseBool(attribute(element, "date1904"))
			case "sheet":
				if part := sheets[attribute(element, "id")]; part != "" { // or else it is a chart
					grids = append(grids, book.sheet(part))
					delete(sheets, attribute(element, "id"))
				}
			}
			return true
		})
	}
	if err == nil && shared != "" {
		err = book.readStrings(shared)
	}
	return grids, err
}

// tokenReader refuses to go on once a single token has grown past any real one.
type tokenReader struct {
	io.Reader
	left int
}

func (r *tokenReader) Read(into []byte) (int, error) {
	if r.left <= 0 {
		return 0, errUnreadable
	}
	n, err := r.Reader.Read(into)
	r.left -= n
	return n, err
}

// walk gives visit each token of a part, until it returns false.
func (b *workbook) walk(name string, visit func(xml.Token) bool) error {
	for _, file := range b.File {
		if !strings.EqualFold(file.Name, name) {
			continue
		}
		if file.UncompressedSize64 > b.unzipped { // which archive/zip holds the part to
			return errUnzipped
		}
		part, err := file.Open()
		if err != nil {
			break
		}
		source := &tokenReader{Reader: part}
		for decoder := xml.NewDecoder(source); err == nil; {
			var token xml.Token
			source.left = longestToken
			if token, err = decoder.RawToken(); errors.Is(err, io.EOF) || err == nil && !visit(token) {
				return part.Close()
			}
		}
		_ = part.Close() // it has failed already
	}
	return errUnreadable
}

func attribute(element xml.StartElement, name string) string {
	for _, attribute := range element.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}

// value gathers a cell's or a shared string's text, which may come in runs, and leaves out formulas and readings of Japanese.
type value struct {
	text             []byte
	inText, phonetic bool
}

func (v *value) see(token xml.Token) {
	switch token := token.(type) {
	case xml.StartElement:
		v.phonetic = v.phonetic || token.Name.Local == "rPh"
		v.inText = !v.phonetic && (token.Name.Local == "t" || token.Name.Local == "v")
	case xml.EndElement:
		v.inText, v.phonetic = false, v.phonetic && token.Name.Local != "rPh"
	case xml.CharData:
		if v.inText && len(v.text) < longestToken {
			v.text = append(v.text, token...)
		}
	}
}

// escaped is how a workbook writes a character that XML cannot hold.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (v *value) take() string {
	text := string(v.text)
	if v.text = v.text[:0]; !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern has checked it
		return string(rune(code))
	})
}

func (b *workbook) readStrings(part string) error {
	var current value
	size := 0
	fits := func() bool { return len(b.strings) <= mostStrings && size <= mostText }
	err := b.walk(part, func(token xml.Token) bool {
		current.see(token)
		if end, _ := token.(xml.EndElement); end.Name.Local == "si" {
			size += len(current.text)
			b.strings = append(b.strings, current.take())
		}
		return fits()
	})
	if !fits() {
		return errUnzipped
	}
	return err
}

func (b *workbook) sheet(part string) Grid {
	return func(yield func(Row, error) bool) {
		var row Row
		var current value
		var column int
		var kind string
		err := b.walk(part, func(token xml.Token) bool {
			current.see(token)
			switch start, _ := token.(xml.StartElement); start.Name.Local {
			case "row":
				row, column = Row{Number: row.Number + 1}, 0
				if number, err := strconv.Atoi(attribute(start, "r")); err == nil {
					row.Number = number
				}
			case "c":
				column, kind = column+1, attribute(start, "t")
				if named, _, err := excelize.CellNameToCoordinates(attribute(start, "r")); err == nil {
					column = named
				}
			}
			switch end, _ := token.(xml.EndElement); end.Name.Local {
			case "c":
				if cell := b.cell(kind, current.take()); cell.Text != "" && column <= maxColumns && column > len(row.Cells) {
					row.Cells = append(append(row.Cells, make([]Cell, column-1-len(row.Cells))...), cell)
				}
			case "row":
				return row.blank() || yield(row, nil)
			}
			return true
		})
		if err != nil {
			yield(Row{}, err)
		}
	}
}

func (b *workbook) cell(kind, text string) Cell {
	if kind != "s" {
		return Cell{text, kind == "" || kind == "n", b.from1904}
	}
	if at, err := strconv.Atoi(text); err == nil && at >= 0 && at < len(b.strings) {
		return Cell{Text: b.strings[at]}
	}
	return Cell{}
}
