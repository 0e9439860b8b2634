package console

import (
	"context"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/exports"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// exportPageTimeout is how long an export may spend on each of its pages, reading
// it and sending it.
const exportPageTimeout = 2 * time.Minute

var listFormats = []string{string(sheet.CSV), string(sheet.XLSX)}

// checkFormat refuses a format that is not among those, unless there are none.
func (r *request) checkFormat(formats []string) error {
	asked := r.typed["format"]
	if asked == "" || len(formats) == 0 || slices.Contains(formats, asked) {
		return nil
	}
	refusal := models.Refuse(models.Invalid, "error.export_format")
	return refusal.With("Choices", strings.Join(formats, ", "))
}

func (r *request) format() sheet.Format {
	if r.typed["format"] == string(sheet.CSV) {
		return sheet.CSV
	}
	return sheet.XLSX
}

var ticketShape = regexp.MustCompile(`^\w{1,40}$`)

// beginExport audits an export, and returns the ticket by which the page that
// asked for it will follow it.
func (r *request) beginExport(title string, total int64) (string, error) {
	partnerID, _ := models.ParseID(r.typed["partner"])
	filters := maps.Clone(r.typed)
	filters["path"] = r.http.Path()
	order := exports.Order{
		List:      title,
		Filters:   filters,
		PartnerID: max(r.ID("partner"), partnerID),
		Total:     total,
		Ticket:    ticketShape.FindString(r.typed["ticket"]),
	}
	if err := r.console.Exports.Begin(r.ctx, r.Actor, order); err != nil {
		return "", err
	}
	return order.Ticket, nil
}

// recordExport is beginExport for a file that is ready.
func (r *request) recordExport(title string, rows int) error {
	ticket, err := r.beginExport(title, int64(rows))
	if err != nil {
		return err
	}
	progress := models.Export{Written: int64(rows), Status: "complete"}
	return r.console.Exports.Report(r.ctx, r.Actor, ticket, progress)
}

// sendList answers with all of a list as a file, holding one page at a time.
func sendList[T any](r *request, table views.Table[T], list lister[T]) error {
	actor := r.Actor
	filters := maps.Clone(r.typed)
	read := func(ctx context.Context, cursor string) (models.Page[T], error) {
		ctx, cancel := context.WithTimeout(models.ForExport(ctx), exportPageTimeout)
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
	name := table.FileName(r.console.Config.Now()) + "." + string(r.format())
	return r.streamReserved(name, table.Title, page.Total, write)
}

// listMemory is what a list's writer and compressor take. Its buffer reserves its own.
const listMemory = 2 << 20

// listFile is a list that is being exported. It holds one page, already encoded.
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

// sendRows is sendList for rows that have been read already.
func sendRows[T any](r *request, table views.Table[T], rows []T) error {
	read := func(context.Context, models.Actor) ([]T, error) { return rows, nil }
	return sendList(r, table, unfiltered(read))
}

// sendPartnerList is sendList for a short list on a partner's tab.
func sendPartnerList[T any](
	r *request,
	table views.Table[T],
	list func(context.Context, models.Actor, int64) ([]T, error),
) error {
	partnerID := r.ID("partner")
	read := func(ctx context.Context, actor models.Actor) ([]T, error) {
		return list(ctx, actor, partnerID)
	}
	return sendList(r, table, unfiltered(read))
}
