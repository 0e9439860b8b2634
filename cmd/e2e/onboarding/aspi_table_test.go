package onboarding_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// fillInASPIsTable takes a PIC who has taken up an invitation from no sandbox to a table
// with every top-up row passed.
func fillInASPIsTable(t *testing.T, pic e2etest.Tab, gpg *tooltest.GPG) {
	pic.Press("Go live").Sees("Customer Top Up: 0 of 16")
	key := pic.Press("Sandbox").Press("Open sandbox").MakeKey(t.TempDir())
	sealed := pic.Tick("label", "PGP").Press("Open sandbox").Download("Download package")
	opened, _ := gpg.Run(sealed, "--decrypt")
	var credentials models.PackageContent
	Must(t, json.Unmarshal([]byte(opened), &credentials))
	program := snaptest.Client{
		Client: sample.Client{
			ID:     credentials.ClientID,
			Secret: keys.SecretText(credentials.ClientSecret),
			Key:    key,
		},
		URL: credentials.BaseURL,
		Now: time.Now,
	}.WithToken()
	for _, request := range program.TopupScenarios() {
		request.Send()
	}
	Eventually(t, "every top-up row has passed", func() bool {
		return strings.Contains(pic.Press("Go live").Text(), "Customer Top Up: 16 of 16")
	})

	book, err := excelize.OpenReader(bytes.NewReader(pic.DownloadBytes("Filled table, XLSX")))
	Must(t, err)
	rows, err := book.GetRows("14 Customer Top Up")
	Must(t, err)
	Equal(t, "the provider", rows[1][0], "Nama Penyedia Layanan: Bank Cerita")
	Equal(t, "rows", len(rows[7:]), 16)
	for i, row := range rows[7:] {
		Equal(t, "a row's number", row[0], fmt.Sprint("14.", i+1))
		Equal(t, row[0]+", result", row[6], "PASS")
		Equal(t, row[0]+" has its URL", strings.HasPrefix(row[4], "POST "+credentials.BaseURL), true)
		code := strings.Replace(row[3], "xx", "38", 1)
		Equal(t, row[0]+" has "+code, strings.Contains(row[5], code), true)
	}
}
