package demo

import (
	"context"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/balances"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
)

// reconcileAFile gives finance a partner's file with a few breaks in it, as
// Indonesian Excel would save it.
func (s *story) reconcileAFile(ctx context.Context) error {
	finance := s.As(models.Finance)
	yesterday := s.now.AddDate(0, 0, -1)
	whose := fmt.Sprint(s.live.ID)
	day := models.StartOfDay(yesterday)
	page, _, err := s.Traffic.List(ctx, finance, traffic.Filter{
		TopupsOnly: true,
		PartnerID:  s.live.ID,
		Mode:       models.Live,
		Status:     models.TransactionSucceeded,
		Period:     models.Period{From: day, Until: day.AddDate(0, 0, 1)},
	})
	if err != nil {
		return err
	}
	var file strings.Builder
	file.WriteString("Laporan isi saldo;;;;\r\n\r\nTanggal;No. Referensi;No. HP;Nominal;Status\r\n")
	for i, topup := range page.Items {
		switch i {
		case 1:
			continue
		case 2:
			topup.Amount += 5_000 * models.Rupiah
		case 3:
			topup.PartnerReference += "-ULANG"
		}
		fmt.Fprintf(
			&file,
			"%s;%s;%s;%s,00;Sukses\r\n",
			topup.CreatedAt.In(models.WIB).Format("02/01/2006 15.04"),
			topup.PartnerReference,
			topup.Customer[2:],
			topup.Amount.In(models.Indonesian),
		)
	}
	id, err := s.Reconciliations.Upload(
		ctx,
		finance,
		reconcile.UploadInput{Whose: whose},
		"laporan-isi-saldo.csv",
		[]byte(file.String()),
	)
	if err != nil {
		return err
	}
	preview, err := s.Reconciliations.Preview(ctx, finance, id)
	if err != nil {
		return err
	}
	mapping := reconcile.MapInput{Layout: preview.Guess}
	if err := s.Reconciliations.Map(ctx, finance, id, mapping); err != nil {
		return err
	}
	lowBalance := balances.LowBalanceInput{Threshold: 500 * million}
	if err := s.Balances.SetLowBalance(ctx, s.live.PIC.Actor, s.live.ID, lowBalance); err != nil {
		return err
	}
	return s.Books.CloseDays(ctx)
}
