package cli_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestATextColumnsNameStandsForItsFeatures(t *testing.T) {
	rows := "year built,city,y\n"
	for i := range 60 {
		rows += fmt.Sprintf("%d,%s,%d\n", i%7, []string{"Oslo", "New York", "Rome"}[i%3], i%3*2+i%7+i%2)
	}
	const fit = "fit d.csv --loss squared --l1 0.2 --tol 1e-9 "
	runWithFiles(t, map[string]string{
		"d.csv": rows, "d.svm": "1 1:1\n2 2:1\n", "typo": "citty 0", "value": "city=Paris 0", "open": `"year built 0`, "twice": "city\ncity=Oslo",
		"group": "city", "each-group": `city=Oslo "city=New York" city=Rome`,
		"factor": "city 0\n\"year built\" 2", "each-factor": "city=Oslo 0\ncity=New York 0\ncity=Rome 0\n1 2",
	}, []fileCase{
		{command: fit + "--penalty-factors typo", status: 2, stderr: `("year built", "city"), or one value of a text column, as in "city=New York"`},
		{command: fit + "--penalty-factors value", status: 2, stderr: `the values of column "city" are "New York", "Oslo", "Rome"`},
		{command: fit + "--penalty-factors open", status: 2, stderr: "open:1: a quote opens"},
		{command: fit + "--penalty group --groups twice", status: 2, stderr: `"city=Oslo" twice`},
		{command: "fit d.svm --penalty-factors typo", status: 2, stderr: "give its index"},
	})
	objective := func(flags string) float64 { return trained(t, 0, strings.Fields(fit+flags)...).Objective }
	plain := objective("")
	for file, flags := range map[string]string{"group": "--penalty group --groups ", "factor": "--penalty-factors "} {
		got, want := objective(flags+file), objective(flags+"each-"+file)
		if max(got-want, want-got) > 1e-7 || max(got-plain, plain-got) < 1e-3 {
			t.Errorf("%s: the objective is %v; want %v, and not the %v of no flag", file, got, want, plain)
		}
	}
}

func TestPredictionsStayInLineWithTheRows(t *testing.T) {
	const model = `{"format": 1, "loss": "squared", "status": "converged", "coefficients": [{"intercept": 10, "indices": [1], "values": [1]}]`
	runWithFiles(t, map[string]string{
		"svm":  model + "}",
		"x":    model + `, "csv": {"target": "y", "columns": [{"name": "x", "index": 1}]}}`,
		"mean": model + `, "csv": {"target": "y", "missing": "mean", "columns": [{"name": "x", "index": 1, "mean": 7}]}}`,
		"city": model + `, "csv": {"target": "y", "missing": "zero", "columns": [{"name": "city", "index": 1, "categories": ["Oslo", "Rome"]}]}}`,
	}, []fileCase{
		{command: "predict x - --missing zero", stdin: "x,y\n1,0\n,\n3,1\n", stdout: "11\n10\n13\n"},
		{command: "predict x - --missing zero", stdin: "x\n1\n\n\"\"\n3\n\n", stdout: "11\n10\n10\n13\n"},
		{command: "predict mean -", stdin: "\nx,y\n,\n1,0\n", stdout: "17\n11\n"},
		{command: "predict mean -", stdin: "x,y\n1,0\n\n3,1\n,\n\n", stdout: "11\n13\n", stderr: "no prediction: 2, the first at standard input:3"},
		{command: "predict mean -", stdin: "x,y\n" + strings.Repeat("1,0\n,\n", 1100) + "3,1\n", stdout: strings.Repeat("11\n17\n", 1100) + "13\n"},
		{command: "predict x -", stdin: "x,y\n1,0\n,\n3,1\n", stdout: "11\n13\n", stderr: "no prediction: 1, the first at standard input:3"},
		{command: "predict svm -", stdin: "1:1\n\n\n1:3\n\n", stdout: "11\n13\n", stderr: "no prediction: 2, the first at standard input:2"},
		{command: "predict city -", stdin: "city\nOslo\nOSLO\nNA\nBonn\n", stdout: "11\n10\n10\n10\n", stderr: `2 of 4, such as "OSLO" in column "city" at standard input:3`},
	})
}

func TestMistakesInTrainingAreNamed(t *testing.T) {
	const colours = "#ff0000,1,a\n#0000ff,3,b\n#0000fe,4,a\n"
	cases := []fileCase{
		{command: "fit -", stdin: "colour,x,y\n#00ff00,2\n" + colours, status: 2, stderr: ":2: the table has 3 columns, and this row 2"},
		{command: "fit -", stdin: "#00ff00,2\n" + colours, status: 2, stderr: ":1: the table has 3 columns, and this row 2"},
		{command: "fit -", stdin: colours, stderr: `"column1" (3)`},
		{command: "fit -", stdin: "x,z,y\n1,1,a\n#N/A,2\n3,1,b\n", stderr: "cells: 1, the first at standard input:3"},
		{command: "fit d.csv --validate other.csv", status: 2, stderr: `other.csv: there is no column "y"`},
		{command: "fit d.csv --validate blank.csv", status: 2, stderr: `blank.csv: the target column "y" is empty`},
		{command: "fit d.csv --validate header.csv", status: 2, stderr: "header.csv: there are no rows"},
		{command: "fit d.csv --validate gaps.csv --missing zero"},
		{command: "train d.csv", status: 2, stderr: "spyglass fit"},
	}
	for workers := 1; workers <= 8; workers++ {
		for _, command := range []string{"fit", "sim"} {
			cases = append(cases, fileCase{command: fmt.Sprint(command, " three.csv --workers ", workers), status: 2, stderr: "three.csv:4: there are more than two"})
		}
	}
	runWithFiles(t, map[string]string{
		"d.csv": "x,y\n1,a\n2,b\n3,a\n4,b\n", "other.csv": "x,price\n1,5\n", "blank.csv": "x,y\n1,\n", "header.csv": "x,y\n", "gaps.csv": "x,y\n1,a\n,\n4,b\n",
		"three.csv": "x,y\n" + strings.Repeat("1,a\n2,b\n3,c\n", 5),
	}, cases)
}
