package cli

import (
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// terminal is where a command speaks: what was asked for goes to out, and the rest to err.
type terminal struct {
	out, err io.Writer
	json     bool // the log is for a machine
}

func (t terminal) printf(format string, args ...any) { _, _ = fmt.Fprintf(t.out, format, args...) }

func (t terminal) logger() *slog.Logger {
	options := &slog.HandlerOptions{ReplaceAttr: maskAttr}
	if t.json {
		return slog.New(slog.NewJSONHandler(t.err, options))
	}
	return slog.New(slog.NewTextHandler(t.err, options))
}

// maskAttr keeps customers and secrets out of the log: an error from elsewhere
// can quote what it was given.
func maskAttr(_ []string, attr slog.Attr) slog.Attr {
	kind := attr.Value.Kind()
	isText := kind == slog.KindString || kind == slog.KindAny
	if !isText || attr.Key == slog.LevelKey || attr.Key == "request" {
		return attr
	}
	masked := models.MaskCustomers(models.HideSecrets(attr.Value.String()))
	return slog.String(attr.Key, strings.TrimSpace(masked))
}
