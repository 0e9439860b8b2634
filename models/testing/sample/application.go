package sample

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
)

// Register has the officer enter a partner's paper application whole, and
// returns the change that then waits.
func (b *Builder) Register(ctx context.Context, partner *Partner) (int64, error) {
	if err := b.Enter(ctx, partner); err != nil {
		return 0, err
	}
	return b.Send(ctx, b.As(models.Officer), partner)
}

// Enter has the officer type in a partner's paper application, and scan its
// papers except those named.
func (b *Builder) Enter(ctx context.Context, partner *Partner, without ...string) error {
	officer := b.As(models.Officer)
	id, err := b.Onboarding.BeginOnPaper(ctx, officer, partner.Name)
	if err != nil {
		return err
	}
	partner.ID = id
	return b.Fill(ctx, officer, partner, without...)
}

// ApplyOnline has a partner's contact apply, and confirm their address.
func (b *Builder) ApplyOnline(ctx context.Context, partner *Partner) error {
	input := onboarding.ApplicationInput{
		CompanyName: partner.Name,
		Name:        partner.Form["pic_0_name"],
		Email:       partner.Form["pic_0_email"],
	}
	if _, err := b.Onboarding.Apply(ctx, models.Actor{Origin: Office}, input); err != nil {
		return err
	}
	pic, err := b.Accept(ctx, input.Email)
	if err != nil {
		return err
	}
	partner.PIC = pic
	partner.ID = pic.Seats.Sole()
	return nil
}

// Fill has the actor type every section of an application, and upload the
// papers that it needs except those named.
func (b *Builder) Fill(
	ctx context.Context,
	actor models.Actor,
	partner *Partner,
	without ...string,
) error {
	draft, err := b.Onboarding.Draft(ctx, actor, partner.ID)
	if err != nil {
		return err
	}
	maps.Copy(draft.Form, partner.Form)
	for _, section := range models.Sections {
		if err := b.Onboarding.Save(ctx, actor, partner.ID, section, draft.Form); err != nil {
			return err
		}
	}
	for _, item := range models.DocumentItems {
		needed := item.Needed(partner.Form, draft.Partner.Channel)
		if !needed || slices.Contains(without, item.Name) {
			continue
		}
		scan := Scan(partner.Name, item.Name)
		if err := b.Onboarding.Upload(ctx, actor, partner.ID, scan); err != nil {
			return err
		}
	}
	return nil
}

// Send has the actor put a draft forward as it stands.
func (b *Builder) Send(ctx context.Context, actor models.Actor, partner *Partner) (int64, error) {
	draft, err := b.Onboarding.Draft(ctx, actor, partner.ID)
	if err != nil {
		return 0, err
	}
	return b.Onboarding.Send(ctx, actor, partner.ID, onboarding.SendInput{
		Revision:    draft.Revision,
		Reason:      "Data contoh.",
		EffectiveAt: partner.EffectiveAt,
	})
}

// Scan invents a paper: a PDF of one page that says so.
const (
	pdfText = "BT /F1 22 Tf 60 760 Td (DOKUMEN CONTOH - INVENTED SAMPLE) Tj " +
		"/F1 14 Tf 0 -40 Td <%x> Tj 0 -24 Td <%x> Tj ET"
	pdfPage = "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R" +
		"/Resources<</Font<</F1<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>"
	pdfEnd = "xref\n0 5\n0000000000 65535 f \n%s" +
		"trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n"
)

// Scan invents a paper: a PDF of one page that says so.
func Scan(company, item string) onboarding.Upload {
	name := strings.TrimPrefix(item, "doc_")
	text := fmt.Sprintf(pdfText, company, name)
	objects := []string{
		"<</Type/Catalog/Pages 2 0 R>>",
		"<</Type/Pages/Kids[3 0 R]/Count 1>>",
		pdfPage,
		fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(text), text),
	}
	file := []byte("%PDF-1.4\n")
	var offsets []byte
	for i, object := range objects {
		offsets = fmt.Appendf(offsets, "%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	file = fmt.Appendf(file, pdfEnd, offsets, len(file))
	return onboarding.Upload{
		Item:     item,
		FileName: strings.ReplaceAll(name, "_", "-") + ".pdf",
		Content:  file,
		Checked:  true,
	}
}
