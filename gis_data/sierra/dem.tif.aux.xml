<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">3179</MDI>
      <MDI key="STATISTICS_MEAN">2212.7851141552</MDI>
      <MDI key="STATISTICS_MINIMUM">1594</MDI>
      <MDI key="STATISTICS_STDDEV">239.76681150688</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
