package models

import (
	"bytes"
	"slices"
)

// MaxDocumentSize is the size of the largest file.
const MaxDocumentSize = 25 << 20

// DocumentPartSize is how much of a document is encrypted, stored and held in
// memory at a time.
const DocumentPartSize = 256 << 10

// heicSignatures is what a HEIC image may have after its first four bytes.
var heicSignatures = []string{
	"ftypheic", "ftypheix", "ftyphevc", "ftypheim", "ftypheis", "ftypmif1", "ftypmsf1",
}

// DetectMediaType returns the media type that a file's content has, whatever it
// is called.
func DetectMediaType(content []byte) (string, error) {
	switch {
	case len(content) > MaxDocumentSize:
		return "", Refuse(Invalid, "error.document_large")
	case bytes.HasPrefix(bytes.TrimLeft(content, "\ufeff \t\r\n"), []byte("%PDF-")):
		return "application/pdf", nil
	case bytes.HasPrefix(content, []byte("\xff\xd8\xff")):
		return "image/jpeg", nil
	case bytes.HasPrefix(content, []byte("\x89PNG\r\n\x1a\n")):
		return "image/png", nil
	case len(content) > 12 && slices.Contains(heicSignatures, string(content[4:12])):
		return "", Refuse(Invalid, "error.document_heic")
	}
	return "", Refuse(Invalid, "error.document_kind")
}
