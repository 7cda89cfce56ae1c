module github.com/collections/collections/aqs/inspect/browsertest

go 1.26.0

replace github.com/collections/collections => ../../..

require (
	github.com/chromedp/chromedp v0.24.0
	github.com/collections/collections v0.0.0
	github.com/stretchr/testify v1.12.1
)

require (
	github.com/chromedp/cdproto v0.160.1 // indirect
	github.com/go-json-experiment/json v0.0.0-20260213210345-44df1a37e875 // indirect
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)
