package backup

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/gerbang-snap/gerbang/keys"
)

// A label is what a file says of itself. It is not encrypted, but a file does
// not open if it has been changed.
type label struct {
	At time.Time `json:"at"` // when the backup began, or the log was archived

	// Of a backup.
	Method   string `json:"method,omitzero"`
	Major    int    `json:"postgresql,omitzero"`
	Database string `json:"database,omitzero"`
	// Checkpoint is the audit log's when the backup began. The copy must hold it.
	Checkpoint string `json:"checkpoint,omitzero"`

	// Of a base backup: where in which log it begins.
	Cluster     uint64 `json:"cluster,omitzero,string"`
	Timeline    uint32 `json:"timeline,omitzero"`
	Start       uint64 `json:"start,omitzero"`
	SegmentSize uint64 `json:"segment_size,omitzero"`

	// Of a file of the log.
	Name   string `json:"name,omitzero"`
	SHA256 string `json:"sha256,omitzero"`
}

// seal compresses and encrypts content.
func seal(to io.Writer, key keys.BackupKey, l label, content io.Reader) error {
	text, err := json.Marshal(l)
	if err != nil {
		return fmt.Errorf("encoding the label: %w", err)
	}
	encrypted, err := key.Encrypt(to, text)
	if err != nil {
		return fmt.Errorf("starting to encrypt: %w", err)
	}
	// One core compresses, because the others are serving.
	compressed, err := zstd.NewWriter(encrypted, zstd.WithEncoderConcurrency(1))
	if err != nil {
		return fmt.Errorf("starting to compress: %w", err)
	}
	if _, err := io.Copy(compressed, content); err != nil {
		return err
	}
	if err := compressed.Close(); err != nil {
		return err
	}
	return encrypted.Close()
}

// unseal gives use what seal was given. If the content could not be read, that
// is the error, whatever use made of it.
func unseal(path string, keyring keys.Keyring, use func(label, io.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, decrypted, err := keyring.OpenBackup(file)
	if err != nil {
		return fmt.Errorf("%s does not open: %w", path, err)
	}
	var l label
	if err := json.Unmarshal(text, &l); err != nil {
		return fmt.Errorf("%s does not open: %w", path, err)
	}
	decompressed, err := zstd.NewReader(decrypted, zstd.WithDecoderConcurrency(1))
	if err != nil {
		return err
	}
	defer decompressed.Close()
	content := &watchedReader{Reader: decompressed}
	err = use(l, content)
	if content.err != nil {
		return fmt.Errorf("%s does not open: %w", path, content.err)
	}
	return err
}

type watchedReader struct {
	io.Reader
	err error
}

func (r *watchedReader) Read(buffer []byte) (int, error) {
	n, err := r.Reader.Read(buffer)
	if err != nil && err != io.EOF {
		r.err = err
	}
	return n, err
}

// readLabel reads a label with no key, and so cannot verify it.
func readLabel(path string) (label, error) {
	file, err := os.Open(path)
	if err != nil {
		return label{}, err
	}
	defer file.Close()
	text, err := keys.BackupLabel(file)
	if err != nil {
		return label{}, fmt.Errorf("%s does not open: %w", path, err)
	}
	var l label
	if err := json.Unmarshal(text, &l); err != nil {
		return label{}, fmt.Errorf("reading the label of %s: %w", path, err)
	}
	return l, nil
}
