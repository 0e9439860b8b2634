package console

import (
	"context"
	"errors"
	"io"
	"maps"
	"regexp"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/exports"
	"github.com/gerbang-snap/gerbang/models/sheet"
	"github.com/gerbang-snap/gerbang/views"
)

// exportPatience is how long an export may spend on each of its pages, reading it and sending it.
const exportPatience = 2 * time.Minute

// lister is the command behind a list on screen.
type lister[T any] = func(context.Context, models.Actor, models.Form) (models.Page[T], error)

// whole is a list that is never long enough for pages.
func whole[T any](list func(context.Context, models.Actor, models.Form) ([]T, error)) lister[T] {
	return func(ctx context.Context, actor models.Actor, filters models.Form) (models.Page[T], error) {
		items, err := list(ctx, actor, filters)
		return models.Page[T]{Items: items, Total: int64(len(items))}, err
	}
}

// unfiltered is whole for a list that has no filters either.
func unfiltered[T any](list func(context.Context, models.Actor) ([]T, error)) lister[T] {
	return whole(func(ctx context.Context, actor models.Actor, _ models.Form) ([]T, error) { return list(ctx, actor) })
}

// exporter is sendList as a handler, for a list that no part of its path narrows.
func exporter[T any](table views.Table[T], list lister[T]) handler {
	return func(r *request) error { return sendList(r, table, list) }
}

func (r *request) format() sheet.Format {
	if r.typed["format"] == string(sheet.CSV) {
		return sheet.CSV
	}
	return sheet.XLSX
}

var ticketShape = regexp.MustCompile(`^\w{1,40}$`)

// beginExport audits one, and returns the ticket by which the page that asked for it will follow it.
func (r *request) beginExport(title string, total int64) (ticket string, err error) {
	partnerID, _ := models.ParseID(r.typed["partner"])
	filters := maps.Clone(r.typed)
	filters["path"], ticket = r.http.Path(), ticketShape.FindString(r.typed["ticket"])
	order := exports.Order{List: title, Filters: filters, PartnerID: max(r.ID("partner"), partnerID), Total: total, Ticket: ticket}
	return ticket, r.console.Exports.Begin(r.ctx, r.Actor, order)
}

// recordExport is beginExport for a file that is ready.
func (r *request) recordExport(title string, rows int) error {
	ticket, err := r.beginExport(title, int64(rows))
	if err != nil {
		return err
	}
	return r.console.Exports.Report(r.ctx, r.Actor, ticket, models.Export{Written: int64(rows), Status: "complete"})
}

// sendList answers with all of a list as a file, holding one page at a time. If it fails on the way, the connection is cut, so no file looks whole that is not.
func sendList[T any](r *request, table views.Table[T], list lister[T]) error {
	c, actor, format, filters, conn := r.console, r.Actor, r.format(), maps.Clone(r.typed), r.http.Context().Conn()
	lasting := models.ForExport(context.WithoutCancel(r.ctx))
	read := func(cursor string) (models.Page[T], error) {
		ctx, cancel := context.WithTimeout(lasting, exportPatience)
		defer cancel()
		filters["page"] = cursor
		return list(ctx, actor, filters)
	}
	page, err := read("")
	if err != nil {
		return err
	}
	ticket, err := r.beginExport(table.Title, page.Total)
	if err != nil {
		return err
	}
	progress := models.Export{Status: "running"}
	report := func() error {
		ctx, cancel := context.WithTimeout(lasting, deadline)
		defer cancel()
		return c.Exports.Report(ctx, actor, ticket, progress)
	}
	write := func(to io.Writer) (err error) {
		file := sheet.NewWriter(to, format, table.Headings(lasting))
		for ; err == nil; page, err = read(page.Older) {
			for _, item := range page.Items {
				file.Write(table.Row(lasting, item))
			}
			if progress.Written += int64(len(page.Items)); page.Older == "" {
				for _, row := range table.Footer {
					file.Write(row)
				}
				return file.Close()
			}
			if err := errors.Join(conn.SetWriteDeadline(time.Now().Add(exportPatience)), file.Flush(), report()); err != nil {
				return err
			}
		}
		return err
	}

	body, pipe := io.Pipe() // the server closes it if the reader goes away
	go func() {
		err := write(pipe)
		if progress.Status = "complete"; err != nil {
			progress.Status = "failed"
			c.Config.Logger.WarnContext(lasting, "an export was cut short", "request", actor.RequestID, "cause", err.Error())
		}
		_ = report() // only the page that waits would miss it
		pipe.CloseWithError(err)
	}()
	r.http.Attachment(table.FileName(c.Config.Now()) + "." + string(format))
	r.http.Set(fiber.HeaderContentType, fiber.MIMEOctetStream)
	return r.http.SendStream(body)
}

func (c *Console) exportProgress(r *request) error {
	progress, err := c.Exports.Progress(r.ctx, r.Actor, r.Param("ticket"))
	if err != nil {
		return err
	}
	return r.http.JSON(progress)
}
