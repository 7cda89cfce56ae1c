module github.com/collections/collections/examples/crawl

go 1.26.0

require (
	github.com/collections/collections v0.0.0
	github.com/stretchr/testify v1.12.1
	github.com/temoto/robotstxt v1.1.2
	go.uber.org/goleak v1.3.0
	golang.org/x/net v0.64.0
	golang.org/x/text v0.44.0
)

require (
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)

replace github.com/collections/collections => ../..
