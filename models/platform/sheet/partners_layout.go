package sheet

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
)

// essentialInputs is those without which no row can be imported.
var essentialInputs = []string{"company_name", "npwp"}

var npwpHeading = regexp.MustCompile(`npwp|tax(id|number)|pokokwajibpajak`)

type usualHeading struct {
	input   string
	pattern *regexp.Regexp // of its Heading
}

func usual(input, pattern string) usualHeading {
	return usualHeading{input: input, pattern: regexp.MustCompile(pattern)}
}

// usualHeadings is what people head their own columns, the most particular first.
// They only guess: a person confirms.
var usualHeadings = []usualHeading{
	{input: "npwp", pattern: npwpHeading},
	usual("pic_0_email", `mail.*pic|pic.*mail`),
	usual("pic_0_phone", `(hp|telp|telepon|phone|wa).*pic|pic.*(hp|telp|telepon|phone|wa)`),
	usual("pic_0_name", `^(nama)?pic(name)?$|contactperson|narahubung`),
	usual("account_holder", `atasnama|^an$|(nama|pemilik)rek|account(name|holder)`),
	usual("bank_account", `rekening|^(no|nomor)?rek$|account(no|num)`),
	usual("bank_name", `^(nama)?bank`),
	usual("agreement_ends", `berakhir|akhir(pks|kontrak)|berlaku(sampai|hingga|sd)|expir|enddate`),
	usual("agreement_signed", `(tgl|tanggal).*(pks|kontrak|perjanjian|ttd|mulai)|sign.*date`),
	usual("agreement_signed", `(agreement|contract|start)date`),
	usual("agreement_number", `^(no|nomor)(pks|kontrak|perjanjian)|(agreement|contract)n[ou]`),
	usual("signatory", `penandatangan|direktur`),
	usual("fee_rate", `mdr|persen|percent`),
	usual("fee", `^(biaya|fee|tarif)`),
	usual("daily_limit", `harian|perhari|daily`),
	usual("monthly_limit", `bulanan|perbulan|monthly`),
	usual("min_amount", `^min|minim`),
	usual("max_amount", `^ma(ks|x)|ma(ks|x)im`),
	usual("hours", `^jam|hours`),
	usual("whitelist", `whitelist|^(alamat|daftar)?ip(address|server|publik)?$`),
	usual("callback_url", `callback|webhook`),
	usual("public_key", `publickey|kuncipublik`),
	usual("company_email", `mail|surel`),
	usual("company_phone", `telp|telepon|phone|^(no|nomor)?hp$`),
	usual("website", `situs|^web`),
	usual("company_address", `^alamat|address`),
	usual("brand", `merek|merk|brand`),
	usual("nib", `^(no|nomor)?nib$`),
	usual("plan", `^paket`),
	usual("services", `^layanan`),
	usual("company_name", `^(nama)?(mitra|partner|pt|perusahaan|badanusaha|company)(name)?$`),
	usual("company_name", `^nam[ae](merchant|klien|penggunalayanan)?$`),
}

// Guess proposes a layout. It is sure only if the template's headings have settled the
// essential columns, and no other heading looks like a field's.
func (p *Partners) Guess() (layout models.ImportLayout, sure bool) {
	layout = models.ImportLayout{Headings: p.headings, Inputs: make([]string, len(p.headings))}
	sure = true
	free := func(input string) bool {
		return slices.Contains(p.inputs, input) && !slices.Contains(layout.Inputs, input)
	}
	unknown := make([]string, len(p.headings))
	for i, cell := range p.top.Cells {
		key := Heading(cell.Text)
		input, known := p.known[key]
		switch {
		case !known && p.headings[i] != "" && !MayBeSecret(key):
			unknown[i] = key
		case free(input):
			layout.Inputs[i] = input
		case slices.Contains(p.inputs, input): // two columns have its heading
			sure = false
		}
	}
	for _, guess := range usualHeadings {
		at := slices.IndexFunc(unknown, guess.pattern.MatchString)
		if at >= 0 && free(guess.input) {
			layout.Inputs[at] = guess.input
			unknown[at] = ""
			sure = false
		}
	}
	return layout, sure && !slices.ContainsFunc(essentialInputs, free)
}

// check refuses a layout that lacks an essential column, uses an input twice, would show
// a secret, or leaves the DateQuestion open.
func (p *Partners) check(layout models.ImportLayout) error {
	if len(layout.Inputs) != len(p.headings) {
		return models.ErrChoice
	}
	var problems models.Problems
	for column := range layout.Inputs {
		problems.Add("", p.checkColumn(layout, column))
	}
	isMissing := func(input string) bool { return !slices.Contains(layout.Inputs, input) }
	if slices.ContainsFunc(essentialInputs, isMissing) {
		problems.Add("", models.Refuse(models.Invalid, "error.columns_essential"))
	}
	answered := layout.DateOrder == models.DayFirst || layout.DateOrder == models.MonthFirst
	if !answered && p.DateQuestion(layout) != nil {
		problems.Add("date_order", models.Refuse(models.Invalid, "error.date_order_open"))
	}
	return problems.Err()
}

func (p *Partners) checkColumn(layout models.ImportLayout, column int) error {
	input := layout.Inputs[column]
	heading := p.headings[column]
	if input == "" {
		return nil
	}
	if heading == "" || !slices.Contains(p.inputs, input) {
		return models.ErrChoice
	}
	if first := slices.Index(layout.Inputs, input); first < column {
		return models.Refuse(models.Invalid, "error.columns_alike").
			With("A", p.headings[first]).
			With("B", heading)
	}
	field, isField := models.FieldOf(input)
	isShown := isField && field.Shape != models.ShapeKey // a key is shown by its fingerprint
	if isShown && MayBeSecret(heading) && p.known[Heading(heading)] != input {
		return models.Refuse(models.Invalid, "error.column_secret").With("Heading", heading)
	}
	return nil
}

// skipped returns the headings of the columns that a layout leaves out.
func (p *Partners) skipped(layout models.ImportLayout) []string {
	var headings []string
	for i, heading := range p.headings {
		input, known := p.known[Heading(heading)]
		isStatus := known && input == ""
		if heading != "" && layout.Inputs[i] == "" && !isStatus {
			headings = append(headings, heading)
		}
	}
	return headings
}

func isDate(input string) bool {
	field, _ := models.FieldOf(input)
	return field.Shape == models.ShapeDay
}

// settledOrder returns the order that a column's own dates show, or else the one that all
// the file's dates agree on.
func (p *Partners) settledOrder(layout models.ImportLayout, column int) models.DateOrder {
	var all Dates
	for i, input := range layout.Inputs {
		if isDate(input) {
			all.dayFirst = all.dayFirst || p.dates[i].dayFirst
			all.monthFirst = all.monthFirst || p.dates[i].monthFirst
		}
	}
	return cmp.Or(p.dates[column].Order(), all.Order())
}

// DateQuestion returns a date that the file leaves unsettled under a layout of its
// columns, or nil.
func (p *Partners) DateQuestion(layout models.ImportLayout) *models.DateQuestion {
	for i, input := range layout.Inputs {
		unclear := p.dates[i].unclear
		if isDate(input) && unclear != nil && p.settledOrder(layout, i) == "" {
			question := *unclear
			question.Heading = p.headings[i]
			return &question
		}
	}
	return nil
}
