package console_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// sendPartners uploads a file of partners, and returns where that leads.
func (v *visitor) sendPartners(content string) string {
	v.t.Helper()
	answer := v.upload(paths.Import, attachment{"file", "mitra", content})
	return answer.expect(v.t, http.StatusSeeOther).location()
}

func (s site) draftCalled(name string) models.Form {
	s.t.Helper()
	id := Value[int64](s.World, fmt.Sprintf("select id from partners where name = '%s'", name))
	draft, err := s.Onboarding.Draft(s.t.Context(), s.As(models.Officer), id)
	Must(s.t, err)
	return draft.Form
}

func TestAFileWhoseDatesSettleNothingIsAskedAboutOnce(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	question := v.sendPartners("company_name;npwp;agreement_signed\n" +
		"PT Satu;3171010101900001;07/11/2023\nPT Dua;3171010101900002;01/02/2024\n")
	v.get(question).
		expect(t, http.StatusOK, "Row 2 has “07/11/2023”", "7 Nov 2023", "11 Jul 2023")

	answer := models.Form{
		"column_0": "company_name", "column_1": "npwp", "column_2": "agreement_signed",
	}
	v.post(question, answer).expect(t, http.StatusUnprocessableEntity, "Choose one.")
	answer["date_order"] = "day_first"
	preview := v.post(question, answer).expect(t, http.StatusSeeOther).location()
	v.get(preview).expect(t, http.StatusOK, "Create 2 drafts", "7 Nov 2023", "1 Feb 2024")
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	Equal(t, "signed", s.draftCalled("PT Dua")["agreement_signed"], "2024-02-01")
}

func TestAFileWithItsOwnHeadingsIsMappedAndItsSecretsStayHidden(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	const secret = "sangat-tersembunyi"
	const file = "Badan;No. NPWP;API token;Sandi API\n" +
		"PT Satu;3171010101900001;" + secret + ";" + secret + "\n" +
		"PT Geser;" + "Tbk;3171010101900002;" + secret + ";" + secret + "\n"
	mapping := v.sendPartners(file)
	v.get(mapping).
		expect(t, http.StatusOK, "Map the columns", "PT Satu", `value="npwp" selected`).
		lacks(t, secret)
	colleague, err := s.Hire(t.Context(), "Rekan", "rekan@provider.example", models.Officer)
	Must(t, err)
	s.visit(colleague).get(mapping).expect(t, http.StatusNotFound)

	v.post(mapping, models.Form{"column_0": "npwp", "column_1": "npwp", "column_2": "brand"}).
		expect(t, http.StatusUnprocessableEntity, "are chosen for the same field",
			"“API token” may hold secrets", "Choose the column of the company name").
		lacks(t, secret)
	preview := v.post(mapping, models.Form{"column_0": "company_name", "column_1": "npwp"}).
		expect(t, http.StatusSeeOther).location()
	v.get(preview).
		expect(t, http.StatusOK, "Create 1 draft", "left out: API token, Sandi API", mapping).
		lacks(t, secret)
	const inPlain = `select
		(select count(*) from document_parts where position('` + secret + `' in ciphertext) > 0) +
		(select count(*) from import_lines l where l::text like '%` + secret + `%')`
	Equal(t, "stored in plain", Value[int](s.World, inPlain), 0)

	v.post(preview, nil).expect(t, http.StatusSeeOther)
	Equal(t, "the NPWP", s.draftCalled("PT Satu")["npwp"], "3171010101900001")
	const held = `select (select count(*) from document_parts where name like 'held/%') +
		(select count(*) from secrets where name like 'held/%')`
	Equal(t, "held once it is imported", Value[int](s.World, held), 0)
	v.get(preview).expect(t, http.StatusOK).lacks(t, mapping)

	v.get(v.sendPartners(file)).expect(t, http.StatusOK, `value="company_name" selected`)
}

func TestAPreviewIsPagedWithWhatNeedsAttentionFirst(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	var file strings.Builder
	file.WriteString("company_name;npwp;bank_name;bank_account;max_amount;agreement_signed\n")
	for n := 1; n <= onboarding.PreviewPageSize; n++ {
		fmt.Fprintf(&file, "PT Nomor %d.;317101010190%04d\n", n, n)
	}
	file.WriteString("PT Pendek;3171010101909998;BCA;712345678;-\n")
	file.WriteString("PT Tahun;3171010101909999;Bank Terbaca;;;2024\n")
	preview := v.sendPartners(file.String())
	v.get(preview).
		expect(t, http.StatusOK, "Create 51 drafts", "1 new row has a value to check", "page=2",
			"It has 9 digits", "This limit cannot be waived", "This is a year alone",
			"In the file: 2024", "Bank Terbaca", "PT Nomor 48.").
		lacks(t, "PT Nomor 49.")
	v.get(preview+"?page=2").
		expect(t, http.StatusOK, "PT Nomor 49.", "PT Nomor 50.").
		lacks(t, "PT Pendek", "page=3")
}

func TestADashWaivesAPackagesLimitAndABlankDoesNot(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	plan := forms.Plan(models.Form{
		"name": "Emas", "services": "38", "fee": "750",
		"min_amount": "20000", "max_amount": "500000", "daily_limit": "50.000.000",
	})
	Must(t, s.Onboarding.SavePlan(t.Context(), s.As(models.Officer), 0, plan))
	preview := v.sendPartners("company_name;npwp;plan;daily_limit;fee\n" +
		"PT Bebas;3171010101900001;Emas;-;-\nPT Biasa;3171010101900002;Emas;;\n")
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	Equal(t, "the limit with a dash", s.draftCalled("PT Bebas")["daily_limit"], "")
	Equal(t, "the fee with a dash", s.draftCalled("PT Bebas")["fee"], "0.00")
	Equal(t, "the limit with a blank", s.draftCalled("PT Biasa")["daily_limit"], "50000000.00")
}

const indonesianProfile = `<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>id-ID</value></prop></item></oor:items>`

// saveInLibreOffice has it read rows as if they were typed in Indonesia, and returns the
// workbook that it saves, and that workbook as CSV.
func saveInLibreOffice(t *testing.T, typed string) (workbook, asCSV string) {
	t.Helper()
	tooltest.Need(t, "soffice")
	dir := t.TempDir()
	settings := filepath.Join(dir, "profile", "user", "registrymodifications.xcu")
	Must(t, os.MkdirAll(filepath.Dir(settings), 0o700))
	Must(t, os.WriteFile(settings, []byte(indonesianProfile), 0o600))
	Must(t, os.WriteFile(filepath.Join(dir, "mitra.txt"), []byte(typed), 0o600))
	convert := func(saved string, args ...string) string {
		common := []string{"--headless", "-env:UserInstallation=file://" + dir + "/profile"}
		tooltest.Run(t, dir, "soffice", append(common, args...)...)
		content, err := os.ReadFile(filepath.Join(dir, saved))
		Must(t, err)
		return string(content)
	}
	// Semicolons, quotes, UTF-8, from the first line, in Indonesian, detecting dates and the like.
	const options = "Text - txt - csv (StarCalc):59,34,76,1,,1057,false,true"
	workbook = convert("mitra.xlsx", "--infilter="+options, "--convert-to", "xlsx", "mitra.txt")
	return workbook, convert("mitra.csv", "--convert-to", "csv:"+options+",true", "mitra.xlsx")
}

func TestThirtyRowsThatLibreOfficeSavedInIndonesianAreThirtyDrafts(t *testing.T) {
	t.Parallel()
	inputs := []string{"agreement_signed", "fee_rate", "daily_limit", "hours", "bank_account"}
	kinds := []struct{ typed, want string }{
		{
			"30/08/2023;0,7%;Rp50.000.000;24 jam;0712345678",
			"2023-08-30;0.7%;50000000.00;;712345678",
		},
		{
			"07/11/2023;1%;-;08.00-17.00;7123456789",
			"2023-11-07;1%;;08:00–17:00;7123456789",
		},
		{
			"17-Agu-24;1,15%;25.000.000,50;-;'0712345678",
			"2024-08-17;1.15%;25000000.50;;0712345678",
		},
		{
			"5 Nopember 2024;0,5;25.000.000;24 Jam;071-234-5678",
			"2024-11-05;0.5%;25000000.00;;0712345678",
		},
		{"01/02/2024;-;;;", "2024-02-01;;;;"},
	}
	typed := "Daftar mitra\n\nNama perusahaan;NPWP;Tanggal perjanjian;Biaya persentase;" +
		"daily_limit;hours;bank_account;bank_name\n"
	const count = 30
	var rows strings.Builder
	for n := range count {
		row := kinds[n%len(kinds)].typed
		fmt.Fprintf(&rows, "PT Nomor %d;3171.0101.0190.%04d;%s;BCA\n", n, n+1, row)
	}
	workbook, asCSV := saveInLibreOffice(t, typed+rows.String()+"Jumlah;;;;600.000.003\n")
	Equal(t, "the CSV is Indonesian", strings.Contains(asCSV, ";0,70%;"), true)

	for format, content := range map[string]string{"xlsx": workbook, "csv": asCSV} {
		s := start(t)
		v := s.visitAs(models.Officer)
		preview := v.sendPartners(content)
		v.get(preview).expect(t, http.StatusOK, "Create 30 drafts", "are left out: row 34.",
			"6 new rows have a value to check", "It has 9 digits", "No limit").
			lacks(t, `class="problem"`)
		v.post(preview, nil).expect(t, http.StatusSeeOther)
		for n := range count {
			form := s.draftCalled(fmt.Sprint("PT Nomor ", n))
			var got []string
			for _, input := range inputs {
				got = append(got, form[input])
			}
			want := kinds[n%len(kinds)].want
			Equal(t, fmt.Sprint(format, ", partner ", n), strings.Join(got, ";"), want)
		}
	}
}
