# Grafana fills these in from its own environment. For InfluxDB 1.8 the token is user:password, and
# the bucket is the database's name.
apiVersion: 1
datasources:
  - name: volstream
    uid: volstream-influxdb
    type: influxdb
    access: proxy
    url: $VOLSTREAM_INFLUX_URL
    jsonData:
      dbName: $VOLSTREAM_INFLUX_BUCKET
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $VOLSTREAM_INFLUX_TOKEN
