package sheet

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	// maxWorkbookMemory is the most that a workbook and its shared strings take
	// together.
	maxWorkbookMemory = 152 << 20

	stringsInABlock = 32
	blockOverhead   = 4*stringsInABlock + 32
	reserveStep     = 1 << 20
)

// sharedStrings is the texts that cells name by number. A workbook can have
// millions of short ones, so they are kept in blocks, at five bytes each beside
// their text.
type sharedStrings struct {
	blocks []*stringBlock
	count  int
}

type stringBlock struct {
	text string
	ends [stringsInABlock]int32
}

func (s *sharedStrings) at(number int) string {
	if number < 0 || number >= s.count {
		return ""
	}
	block := s.blocks[number/stringsInABlock]
	place := number % stringsInABlock
	if place == 0 {
		return block.text[:block.ends[0]]
	}
	return block.text[block.ends[place-1]:block.ends[place]]
}

// read fills the table from a part, and reserves its memory as it grows.
func (s *sharedStrings) read(ctx context.Context, part *zip.File, maxMemory int) error {
	var current value
	var block stringBlock
	var text []byte
	var memory, reserved int
	closeBlock := func() error {
		memory += len(text) + blockOverhead
		if memory > maxMemory {
			return errUnzipped
		}
		for ; reserved < memory; reserved += reserveStep {
			if err := models.Reserve(ctx, reserveStep); err != nil {
				return err
			}
		}
		s.blocks = append(s.blocks, &stringBlock{string(text), block.ends})
		text = text[:0]
		return nil
	}
	err := walk(ctx, part, func(token xml.Token) error {
		current.see(token)
		if end, _ := token.(xml.EndElement); end.Name.Local != "si" {
			return nil
		}
		text = append(text, current.take()...)
		block.ends[s.count%stringsInABlock] = int32(len(text))
		s.count++
		if s.count%stringsInABlock == 0 {
			return closeBlock()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return closeBlock()
}

// value gathers a cell's or a shared string's text, which may come in runs, and
// leaves out formulas and readings of Japanese.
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
		v.inText = false
		v.phonetic = v.phonetic && token.Name.Local != "rPh"
	case xml.CharData:
		if v.inText {
			room := maxRowBytes + 1 - len(v.text) // one byte over has its row refused
			v.text = append(v.text, token[:min(len(token), room)]...)
		}
	}
}

// escaped is how a workbook writes a character that XML cannot hold.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (v *value) take() string {
	text := string(v.text)
	v.text = v.text[:0]
	if len(text) > maxRowBytes || !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern has checked it
		return string(rune(code))
	})
}
