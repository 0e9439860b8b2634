package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// keepBooks gives finance a partner's file with a few breaks in it, as Indonesian Excel would save it.
func (s *story) keepBooks(ctx context.Context) error {
	finance, yesterday := s.As(models.Finance), s.now.AddDate(0, 0, -1)
	whose := fmt.Sprint(s.live.ID)
	page, _, err := s.Topups.List(
		ctx,
		finance,
		models.Form{
			"partner": whose,
			"mode":    "live",
			"status":  "succeeded",
			"from":    models.Day(yesterday),
			"to":      models.Day(yesterday),
		},
	)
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
			topup.Net += 5_000 * models.Rupiah
		case 3:
			topup.PartnerReference += "-ULANG"
		}
		fmt.Fprintf(
			&file,
			"%s;%s;%s;%s,00;Sukses\r\n",
			topup.CreatedAt.In(models.WIB).Format("02/01/2006 15.04"),
			topup.PartnerReference,
			topup.Customer[2:],
			topup.Net.In(models.Indonesian),
		)
	}
	id, err := s.Reconciliations.Upload(
		ctx,
		finance,
		models.Form{"whose": whose},
		"laporan-isi-saldo.csv",
		[]byte(file.String()),
	)
	if err != nil {
		return err
	}
	glimpse, err := s.Reconciliations.Preview(ctx, finance, id)
	return errors.Join(err,
		s.Reconciliations.Map(ctx, finance, id, glimpse.Guess.Form()),
		s.Balances.SetLowBalance(ctx, s.live.PIC.Actor, s.live.ID, (500*million).String()),
		s.Books.CloseDays(ctx),
	)
}
