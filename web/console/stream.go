package console

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// streamMemory is what a few thousand audit events take, which is the most that a stream holds.
const streamMemory = 16 << 20

// streamWriter makes a file, and says after each part how many rows it has done.
type streamWriter = func(ctx context.Context, to io.Writer, progress func(written int64) error) error

// stream audits an export, and answers with the file as write makes it.
// If it fails on the way, the connection is cut, so no file looks whole that is not.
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
	c, actor, conn, lasting := r.console, r.Actor, r.http.Context().
		Conn(),
		context.WithoutCancel(
			r.ctx,
		)
	state := models.Export{Status: "running"}
	report := func() error {
		ctx, cancel := context.WithTimeout(lasting, deadline)
		defer cancel()
		return c.Exports.Report(ctx, actor, ticket, state)
	}
	body, pipe := io.Pipe() // the server closes it if the reader goes away
	fill := func() (err error) {
		defer recoverInto(&err)
		return write(lasting, pipe, func(written int64) error {
			state.Written = written
			return errors.Join(conn.SetWriteDeadline(time.Now().Add(exportPatience)), report())
		})
	}
	go func() {
		err := fill()
		if state.Status = "complete"; err != nil {
			state.Status = "failed"
			c.Config.Logger.WarnContext(
				lasting,
				"an export was cut short",
				"request",
				actor.RequestID,
				"cause",
				err.Error(),
			)
		}
		_ = report() // only the page that waits would miss it
		pipe.CloseWithError(err)
	}()
	r.http.Attachment(name)
	r.http.Set(fiber.HeaderContentType, fiber.MIMEOctetStream)
	return r.http.SendStream(body)
}
