package sheet

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// A workbook is read here, not by Excelize: its stream does not say which cells
// are numbers, and asking it fills the whole grid.

const (
	maxSheets     = 1000
	maxIndexBytes = 1 << 20 // of the zip's directory, and of the list of the workbook's parts
	maxTokenBytes = 1 << 20

	// A real workbook unzips to ten or twenty times its size. A small one is let off.
	maxUnzipRatio = 100
	smallUnzipped = 4 << 20

	// Cells that repeat a shared string can add this much text to what was unzipped.
	maxRepeatedText = 20 << 20
)

var errUnzipped = models.Refuse(models.Invalid, "error.sheet_unzipped")

type workbook struct {
	parts    map[string]*zip.File // by lower-case name, until they are claimed
	from1904 bool
	strings  sharedStrings
	styles   []numberFormat

	// What all its parts may still unzip to, and how much text all its cells
	// may still hold.
	unzippedLeft, textLeft int
}

func openXLSX(ctx context.Context, content []byte, maxUnzipped int) ([]Grid, error) {
	parts, err := readDirectory(content)
	if err != nil {
		return nil, err
	}
	unzipped := min(maxUnzipped, max(smallUnzipped, maxUnzipRatio*len(content)))
	book := &workbook{parts: parts, unzippedLeft: unzipped, textLeft: unzipped + maxRepeatedText}
	named, err := book.readLinks(ctx)
	if err != nil {
		return nil, err
	}
	sheetIDs, err := book.readSheetIDs(ctx, named.sheets)
	if err != nil {
		return nil, err
	}
	var grids []Grid
	for _, id := range sheetIDs {
		part, err := book.claim(named.sheets[id])
		if err != nil {
			return nil, err
		}
		grids = append(grids, book.sheet(ctx, part))
	}
	if err := book.loadStyles(ctx, named.styles); err != nil {
		return nil, err
	}
	if named.strings == "" {
		return grids, nil
	}
	part, err := book.claim(named.strings)
	if err != nil {
		return nil, err
	}
	if err := book.strings.read(ctx, part, maxWorkbookMemory-len(content)); err != nil {
		return nil, err
	}
	return grids, nil
}

// readDirectory limits how much package zip reads to list the parts, since it holds
// several times the size of each entry.
func readDirectory(content []byte) (map[string]*zip.File, error) {
	source := &limitedReaderAt{
		ReaderAt: bytes.NewReader(content),
		limited:  true,
		left:     maxIndexBytes,
	}
	archive, err := zip.NewReader(source, int64(len(content)))
	if err != nil {
		return nil, errUnreadable
	}
	source.limited = false
	parts := map[string]*zip.File{}
	for _, part := range archive.File {
		parts[strings.ToLower(part.Name)] = part
	}
	return parts, nil
}

type limitedReaderAt struct {
	io.ReaderAt
	limited bool
	left    int
}

func (r *limitedReaderAt) ReadAt(into []byte, offset int64) (int, error) {
	if r.limited {
		r.left -= len(into)
		if r.left < 0 {
			return 0, errUnreadable
		}
	}
	return r.ReaderAt.ReadAt(into, offset)
}

// claim returns a part, once only, and counts its size against the whole workbook's.
func (b *workbook) claim(name string) (*zip.File, error) {
	name = strings.ToLower(name)
	part := b.parts[name]
	if part == nil {
		return nil, errUnreadable
	}
	delete(b.parts, name)
	if part.UncompressedSize64 > uint64(b.unzippedLeft) { // package zip holds the part to that size
		return nil, errUnzipped
	}
	b.unzippedLeft -= int(part.UncompressedSize64)
	return part, nil
}

func (b *workbook) loadStyles(ctx context.Context, name string) error {
	if name == "" {
		return nil
	}
	part, err := b.claim(name)
	if err != nil {
		return err
	}
	b.styles, err = readStyles(ctx, part)
	return err
}

// partNames says where a workbook keeps what is read of it.
type partNames struct {
	sheets          map[string]string // by id
	strings, styles string
}

func (b *workbook) readLinks(ctx context.Context) (partNames, error) {
	links, err := b.claim("xl/_rels/workbook.xml.rels")
	if err != nil {
		return partNames{}, err
	}
	if links.UncompressedSize64 > maxIndexBytes {
		return partNames{}, errUnzipped
	}
	named := partNames{sheets: map[string]string{}}
	err = walk(ctx, links, func(token xml.Token) error {
		element, _ := token.(xml.StartElement)
		name, absolute := strings.CutPrefix(attribute(element, "Target"), "/")
		if !absolute {
			name = path.Join("xl", name)
		}
		switch path.Base(attribute(element, "Type")) {
		case "worksheet":
			named.sheets[attribute(element, "Id")] = name
		case "sharedStrings":
			named.strings = name
		case "styles":
			named.styles = name
		}
		return nil
	})
	return named, err
}

// readSheetIDs returns the ids of the worksheets in their order, and notes the
// workbook's calendar.
func (b *workbook) readSheetIDs(
	ctx context.Context,
	sheetParts map[string]string,
) (ids []string, err error) {
	index, err := b.claim("xl/workbook.xml")
	if err != nil {
		return nil, err
	}
	err = walk(ctx, index, func(token xml.Token) error {
		element, _ := token.(xml.StartElement)
		switch element.Name.Local {
		case "workbookPr":
			b.from1904, _ = strconv.ParseBool(attribute(element, "date1904"))
		case "sheet":
			if id := attribute(element, "id"); sheetParts[id] != "" { // or else it is a chart
				ids = append(ids, id)
			}
		}
		if len(ids) > maxSheets {
			return errUnzipped
		}
		return nil
	})
	return ids, err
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

// walk gives visit each token of a part, and returns its first error.
func walk(ctx context.Context, part *zip.File, visit func(xml.Token) error) error {
	content, err := part.Open()
	if err != nil {
		return errUnreadable
	}
	defer content.Close()
	source := &tokenReader{Reader: content}
	decoder := xml.NewDecoder(source)
	for ctx.Err() == nil {
		source.left = maxTokenBytes
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return errUnreadable
		}
		if err := visit(token); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func attribute(element xml.StartElement, name string) string {
	for _, attribute := range element.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}
