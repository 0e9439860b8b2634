package console

import (
	"context"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// streamMemory is what a few thousand audit events take, which is the most that
// a stream holds.
const streamMemory = 16 << 20

// streamWriter makes a file, and says after each part how many rows it has done.
type streamWriter = func(
	ctx context.Context,
	to io.Writer,
	progress func(written int64) error,
) error

// stream audits an export, and answers with the file as write makes it. If it
// fails on the way, the connection is cut, so no file looks whole that is not.
func (r *request) stream(name, title string, total int64, write streamWriter) error {
	if err := r.allowance.answer.Reserve(r.ctx, streamMemory); err != nil {
		return err
	}
	return r.streamReserved(name, title, total, write)
}

// streamReserved is stream for a writer that has reserved its own memory.
func (r *request) streamReserved(name, title string, total int64, write streamWriter) error {
	ticket, err := r.beginExport(title, total)
	if err != nil {
		return err
	}

	// The export outlives the handler, so it must not use r.
	console := r.console
	actor := r.Actor
	export := &runningExport{
		conn:  r.http.Context().Conn(),
		state: models.Export{Status: "running"},
		save: func(ctx context.Context, state models.Export) error {
			return console.Exports.Report(ctx, actor, ticket, state)
		},
	}
	ctx := context.WithoutCancel(r.ctx)
	body, pipe := io.Pipe() // the server closes it if the reader goes away
	go func() {
		err := export.run(ctx, write, pipe)
		export.state.Status = "complete"
		if err != nil {
			export.state.Status = "failed"
			console.Config.Logger.WarnContext(ctx, "an export was cut short",
				"request", actor.RequestID, "cause", err.Error())
		}
		_ = export.report(ctx) // only the page that waits would miss it
		pipe.CloseWithError(err)
	}()
	r.http.Attachment(name)
	r.http.Set(fiber.HeaderContentType, fiber.MIMEOctetStream)
	return r.http.SendStream(body)
}

// runningExport is a file that is being written to its reader's connection.
type runningExport struct {
	conn  net.Conn
	state models.Export
	save  func(context.Context, models.Export) error
}

// run writes the file. After each part, it extends the connection's deadline
// and reports the progress.
func (e *runningExport) run(ctx context.Context, write streamWriter, to io.Writer) (err error) {
	defer browser.RecoverInto(&err)
	return write(ctx, to, func(written int64) error {
		e.state.Written = written
		if err := e.conn.SetWriteDeadline(time.Now().Add(exportPageTimeout)); err != nil {
			return fmt.Errorf("extending the export's deadline: %w", err)
		}
		return e.report(ctx)
	})
}

func (e *runningExport) report(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return e.save(ctx, e.state)
}
