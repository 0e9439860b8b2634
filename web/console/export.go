package console

import (
	"context"
	"io"
	"maps"
	"regexp"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/exports"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// exportPatience is how long an export may spend on each of its pages, reading it and sending it.
const exportPatience = 2 * time.Minute

// lister is the command behind a list on screen.
type lister[T any] = func(context.Context, models.Actor, models.Form) (models.Page[T], error)

// filtered is a list behind the function that reads its filters.
func filtered[F, T any](
	read func(models.Form) F,
	list func(context.Context, models.Actor, F) (models.Page[T], error),
) lister[T] {
	return func(ctx context.Context, actor models.Actor, form models.Form) (models.Page[T], error) {
		return list(ctx, actor, read(form))
	}
}

// whole is a list that is never long enough for pages.
func whole[F, T any](
	list func(context.Context, models.Actor, F) ([]T, error),
) func(context.Context, models.Actor, F) (models.Page[T], error) {
	return func(ctx context.Context, actor models.Actor, filter F) (models.Page[T], error) {
		items, err := list(ctx, actor, filter)
		return models.Page[T]{Items: items, Total: int64(len(items))}, err
	}
}

// unfiltered is whole for a list that has no filters either.
func unfiltered[T any](list func(context.Context, models.Actor) ([]T, error)) lister[T] {
	return whole(
		func(ctx context.Context, actor models.Actor, _ models.Form) ([]T, error) { return list(ctx, actor) },
	)
}

// exporter is sendList as a handler, for a list that no part of its path narrows.
func exporter[T any](table views.Table[T], list lister[T]) handler {
	return func(r *request) error { return sendList(r, table, list) }
}

// partnerExporter is exporter for a list on a partner's tab.
func partnerExporter[T any](
	table views.Table[T],
	list func(context.Context, models.Actor, int64) ([]T, error),
) handler {
	return func(r *request) error {
		partnerID := r.ID("partner")
		return sendList(
			r,
			table,
			unfiltered(
				func(ctx context.Context, actor models.Actor) ([]T, error) { return list(ctx, actor, partnerID) },
			),
		)
	}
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
	order := exports.Order{
		List:      title,
		Filters:   filters,
		PartnerID: max(r.ID("partner"), partnerID),
		Total:     total,
		Ticket:    ticket,
	}
	return ticket, r.console.Exports.Begin(r.ctx, r.Actor, order)
}

// recordExport is beginExport for a file that is ready.
func (r *request) recordExport(title string, rows int) error {
	ticket, err := r.beginExport(title, int64(rows))
	if err != nil {
		return err
	}
	return r.console.Exports.Report(
		r.ctx,
		r.Actor,
		ticket,
		models.Export{Written: int64(rows), Status: "complete"},
	)
}

// sendList answers with all of a list as a file, holding one page at a time.
func sendList[T any](r *request, table views.Table[T], list lister[T]) error {
	actor, format, filters := r.Actor, r.format(), maps.Clone(r.typed)
	read := func(ctx context.Context, cursor string) (models.Page[T], error) {
		ctx, cancel := context.WithTimeout(models.ForExport(ctx), exportPatience)
		defer cancel()
		filters["page"] = cursor
		return list(ctx, actor, filters)
	}
	if err := r.allowance.answer.Reserve(r.ctx, listMemory); err != nil {
		return err
	}
	firstCtx, stop := edge.WhileConnected(context.WithoutCancel(r.ctx), r.http)
	defer stop()
	page, err := read(firstCtx, "")
	if err != nil {
		return err
	}
	file := r.newListFile(table.Headings(r.ctx))
	write := func(ctx context.Context, to io.Writer, progress func(int64) error) error {
		for {
			for _, item := range page.Items {
				file.add(table.Row(ctx, item))
			}
			page.Items = nil // so that they are not held for a slow reader
			if err := file.send(to, progress); err != nil {
				return err
			}
			if page.Older == "" {
				return file.finish(to, table.Footer)
			}
			next, err := read(ctx, page.Older)
			if err != nil {
				return err
			}
			page = next
		}
	}
	name := table.FileName(r.console.Config.Now()) + "." + string(format)
	return r.streamReserved(name, table.Title, page.Total, write)
}

// listMemory is what a list's writer and compressor take. Its buffer reserves its own.
const listMemory = 2 << 20

// listFile is a list on its way out. It holds one page, as the file spells it.
type listFile struct {
	writer sheet.Writer
	buffer *answerBuffer
	rows   int64
}

func (r *request) newListFile(headings []string) *listFile {
	buffer := r.newAnswerBuffer()
	return &listFile{writer: sheet.NewWriter(buffer, r.format(), headings), buffer: buffer}
}

func (f *listFile) add(row []models.Cell) {
	f.writer.Write(row)
	f.rows++
}

// send hands the reader the rows that have been added.
func (f *listFile) send(to io.Writer, progress func(int64) error) error {
	if err := progress(f.rows); err != nil {
		return err
	}
	if err := f.writer.Flush(); err != nil {
		return err
	}
	return f.buffer.flushTo(to)
}

func (f *listFile) finish(to io.Writer, footer [][]models.Cell) error {
	for _, row := range footer {
		f.writer.Write(row)
	}
	if err := f.writer.Close(); err != nil {
		return err
	}
	return f.buffer.flushTo(to)
}

func (c *Console) exportProgress(r *request) error {
	progress, err := c.Exports.Progress(r.ctx, r.Actor, r.Param("ticket"))
	if err != nil {
		return err
	}
	return r.http.JSON(progress)
}
